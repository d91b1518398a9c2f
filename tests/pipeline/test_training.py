"""Our components inside spaCy's training loop, beside its own."""

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc, DocBin
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_statnlp.errors import SettingError, TrainingDataError
from spacy_statnlp.formats.conllu import DEPREL, HEAD, read_conllu
from spacy_statnlp.pipeline.doc_formats import format_named
from spacy_statnlp.resources import sample_path

from support.fresh_process import in_fresh_process, load_and_pipe
from support.pipelines import QUICK_TAGGER, train, trained
from support.trees import assert_one_tree_per_sentence


def sample_examples(nlp, limit):
    docs = list(format_named("conllu").read(sample_path("train.conllu"), nlp.vocab))[:limit]
    return [Example(nlp.make_doc(doc.text), doc) for doc in docs]


def test_the_sample_teaches_simple_new_sentences():
    doc = trained("fast")("The farmer painted two fences. She is happy.")
    assert [(token.lemma_, token.pos_, token.dep_, token.head.i) for token in doc] == [
        ("the", "DET", "det", 1),
        ("farmer", "NOUN", "nsubj", 2),
        ("paint", "VERB", "ROOT", 2),
        ("two", "NUM", "nummod", 4),
        ("fence", "NOUN", "obj", 2),
        (".", "PUNCT", "punct", 2),
        ("she", "PRON", "nsubj", 8),
        ("be", "AUX", "cop", 8),
        ("happy", "ADJ", "ROOT", 8),
        (".", "PUNCT", "punct", 8),
    ]


def test_a_long_sentence_leaves_its_neighbours_alone():
    nlp = trained("fast")
    doc = nlp("She reads books. It is " + "very " * 2000 + "long. She reads books.")
    assert_one_tree_per_sentence(doc)
    for sentence in (doc[:4], doc[-4:]):
        assert [token.dep_ for token in sentence] == [token.dep_ for token in nlp("She reads books.")]


def test_the_parser_trains_on_jackknifed_tags():
    corpus = trained("fast").get_pipe("parser")._training.corpus
    accuracy = np.mean(np.array(corpus.given["POS"].tolist()) == np.array(corpus.gold["POS"].tolist()))
    assert 0.7 < accuracy < 0.98


def test_another_seed_gives_another_model():
    models = [train("crf_tagger", overrides={**QUICK_TAGGER, "system.seed": seed}) for seed in (1, 2)]
    assert models[0].get_pipe("tagger").to_bytes() != models[1].get_pipe("tagger").to_bytes()


def test_the_parser_works_behind_spacys_tagger_and_beside_ner():
    spacy.util.fix_random_seed(0)
    nlp = spacy.blank("en")
    for factory in ("sentencizer", "tagger", "arc_eager_parser", "ner"):
        nlp.add_pipe(factory)
    examples = sample_examples(nlp, 2)
    examples[0].reference.ents = [spacy.tokens.Span(examples[0].reference, 0, 1, "NAME")]
    optimizer = nlp.initialize(lambda: examples)
    for _ in range(20):
        losses = nlp.update(examples, sgd=optimizer, annotates=["tagger"])
    assert set(losses) == {"tagger", "arc_eager_parser", "ner"}
    assert nlp.evaluate(examples)["dep_las"] > 0.8


def test_annotating_components_supply_the_tags():
    nlp = spacy.blank("en")
    nlp.add_pipe("arc_eager_parser", config={"model": {"templates": ["tag[s0] tag[b0]"]}})
    # Only the predicted Docs have tags, and only the tags tell the two trees apart.
    cases = [(["A", "B"], [0, 0], ["ROOT", "obj"]), (["B", "A"], [1, 1], ["obj", "ROOT"])]
    examples = [
        Example(Doc(nlp.vocab, ["x", "x"], tags=tags), Doc(nlp.vocab, ["x", "x"], heads=heads, deps=deps))
        for tags, heads, deps in cases
    ]
    nlp.initialize(lambda: [Example(nlp.make_doc("x x"), example.reference) for example in examples])
    for _ in range(20):
        nlp.update(examples)
    assert [[token.head.i for token in nlp(example.predicted.copy())] for example in examples] == [[0, 0], [1, 1]]


def test_a_file_with_tags_only_trains_the_tagger_but_not_the_parser(tmp_path):
    sentences = list(read_conllu(sample_path("dev.conllu")))
    for row in (row for sentence in sentences for row in sentence.words):
        row[HEAD] = row[DEPREL] = "_"
    path = tmp_path / "tags.conllu"
    path.write_text("".join(sentence.format() for sentence in sentences), "utf-8")
    assert train("crf_tagger", path, path, QUICK_TAGGER)("the")[0].tag_ == "DT"
    with pytest.raises(TrainingDataError, match=r"'parser'.*no complete dependency trees.*take the component out"):
        train("fast", path, path, QUICK_TAGGER)


def test_a_folder_of_spacy_files_equals_the_conllu_file(tmp_path):
    docs = list(format_named("conllu").read(sample_path("train.conllu"), Vocab()))
    DocBin(docs=docs[:4]).to_disk(tmp_path / "a.spacy")
    DocBin(docs=docs[4:]).to_disk(tmp_path / "b.spacy")
    models = [train("arc_eager_parser", path, overrides=QUICK_TAGGER) for path in (tmp_path, "train.conllu")]
    assert models[0].get_pipe("parser").to_bytes() == models[1].get_pipe("parser").to_bytes()


def test_a_streamed_corpus_is_refused_rather_than_cut():
    with pytest.raises(SettingError, match="max_epochs = -1"):
        train("crf_tagger", overrides={"training.max_epochs": -1})


def test_a_whole_pipeline_runs_under_spawn(tmp_path):
    nlp, texts = trained("fast"), ["geese", "", "C d.", "The wugs glorped."]
    nlp.to_disk(tmp_path)
    docs = in_fresh_process(load_and_pipe, tmp_path, texts, "spawn")
    assert [Doc(Vocab()).from_bytes(doc).to_json() for doc in docs] == [nlp(text).to_json() for text in texts]
