import math
from typing import ClassVar

import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example

from spacy_statnlp.errors import SettingError
from spacy_statnlp.formats.conllu import FEATS, UPOS, XPOS, read_conllu
from spacy_statnlp.resources import sample_path

from support.contract import WordContract
from support.pipelines import fit, trained

FLIES = [
    {"words": ["time", "flies", "fast"], "tags": ["NN", "VBZ", "RB"], "pos": ["NOUN", "VERB", "ADV"]},
    {"words": ["the", "flies", "fast"], "tags": ["DT", "NNS", "VBP"], "pos": ["DET", "NOUN", "VERB"]},
]


def tags(nlp, words, **given):
    return [token.tag_ for token in nlp(Doc(nlp.vocab, words, **given))]


class TestContract(WordContract):
    factory = "crf_tagger"
    overrides: ClassVar = {"corpora.train.limit": 10}

    def check(self, doc):
        assert all(token.tag_ and token.pos_ and token.has_morph() for token in doc)
        assert all(token.is_space == (token.tag_ == "_SP") for token in doc)


@pytest.mark.parametrize("trainer", ["crf", "perceptron", "mira", "hinge"])
def test_every_trainer_fits_its_data(trainer):
    nlp = fit("crf_tagger", FLIES, {"model": {"trainer": trainer}})
    assert [tags(nlp, sentence["words"]) for sentence in FLIES] == [sentence["tags"] for sentence in FLIES]


def test_transitions_alone_can_carry_a_tag_along():
    sentences = [{"words": [first, "x", "x", "x"], "tags": [first.upper()] * 4} for first in "ab"]
    config = {"model": {"templates": ["form[0]"]}, "transition_templates": ["previous.tag current.tag"]}
    assert tags(fit("crf_tagger", sentences, config, epochs=30), ["b"] + ["x"] * 6) == ["B"] * 7


def test_tag_pos_and_morph_always_agree():
    rows = (row for sentence in read_conllu(sample_path("train.conllu")) for row in sentence.words)
    seen = {(row[XPOS], row[UPOS], frozenset(row[FEATS].strip("_").split("|"))) for row in rows}
    doc = trained("fast")("Colourless green wugs glorped the 17 zibs furiously, didn't they?")
    assert {(token.tag_, token.pos_, frozenset(str(token.morph).split("|"))) for token in doc} <= seen


def test_sets_only_its_attrs():
    doc = fit("crf_tagger", FLIES, {"attrs": ["POS"]})("the flies fast")
    assert [(token.pos_, token.tag_) for token in doc] == [("DET", ""), ("NOUN", ""), ("VERB", "")]


def test_given_tags_are_kept_and_used():
    nlp = fit("crf_tagger", FLIES)
    doc = nlp(Doc(nlp.vocab, ["time", "flies", "fast"], tags=["new", "NNS", ""]))
    assert [(token.tag_, token.pos_) for token in doc[:2]] == [("new", "NOUN"), ("NNS", "NOUN")]
    overwriting = fit("crf_tagger", FLIES, {"overwrite": True})
    assert tags(overwriting, ["time", "flies", "fast"], tags=["new", "NNS", ""]) == ["NN", "VBZ", "RB"]


def test_words_without_tags_are_not_learned_as_a_tag():
    nlp = fit(
        "crf_tagger",
        [*FLIES, {"words": ["the", "odd", "flies"], "tags": ["DT", "", "NNS"], "pos": ["DET", "", "NOUN"]}],
    )
    assert all(tags(nlp, ["the", "odd", "flies"]))


def test_marginals_and_n_best_describe_one_distribution():
    nlp = trained("fast")
    tagger, doc = nlp.get_pipe("tagger"), nlp("Wugs  glorp zibs")
    (sequences,), marginals = tagger.n_best(doc, 1000), tagger.marginals(doc)
    assert len(sequences) > 1
    assert sequences[0].tokens == [0, 2, 3]
    assert [tag.tag for tag in sequences[0].tags] == [doc[i].tag_ for i in (0, 2, 3)]
    assert sum(math.exp(sequence.log_probability) for sequence in sequences) == pytest.approx(1, abs=1e-4)
    assert marginals[1] == {}
    for tag, probability in marginals[2].items():
        total = sum(math.exp(sequence.log_probability) for sequence in sequences if sequence.tags[1] == tag)
        assert total == pytest.approx(probability, abs=1e-4)


def test_a_large_positional_tagset_shares_its_weights():
    codes = [f"N{a}{b}{c}-" for a in "abcdefghijk" for b in "abcdefghij" for c in "abcdefghij"]
    config = {"model": {"templates": ["prefix2[0]", "suffix2[0]", "suffix3[0]", "suffix4[0]"], "trainer": "hinge"}}
    nlp = fit("crf_tagger", [{"words": [code], "tags": [code]} for code in codes], config, epochs=4)
    assert len(nlp.get_pipe("crf_tagger").labels) == 1100
    assert tags(nlp, ["Nkxxcd-"]) == ["Nkcd-"]


def test_training_resumes_after_loading(tmp_path):
    fit("crf_tagger", FLIES).to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    nlp.resume_training()
    words = ["fast", "time"]
    example = Example(Doc(nlp.vocab, words), Doc(nlp.vocab, words, tags=["DT", "NNS"], pos=["DET", "NOUN"]))
    assert tags(nlp, words) != ["DT", "NNS"]
    for _ in range(30):
        nlp.update([example])
    assert tags(nlp, words) == ["DT", "NNS"]
    assert tags(nlp, FLIES[1]["words"]) == FLIES[1]["tags"]


@pytest.mark.parametrize(
    "config", [{"attrs": ["LEMMA"]}, {"model": {"trainer": "magic"}}, {"transition_templates": ["previous.colour"]}]
)
def test_bad_settings_fail_at_once(config):
    with pytest.raises(SettingError):
        spacy.blank("en").add_pipe("crf_tagger", config=config)


@pytest.mark.parametrize(("coverage", "expected"), [(1.0, {"NN", "VB", "UH"}), (0.9, {"NN", "VB"}), (0.5, {"NN"})])
def test_a_new_word_gets_only_the_commonest_tags_of_rare_words(coverage, expected):
    tags = ["NN"] * 12 + ["VB"] * 7 + ["UH"]
    annotated = [{"words": [letter], "tags": [tag]} for letter, tag in zip("abcdefghijklmnopqrst", tags, strict=True)]
    nlp = fit("crf_tagger", annotated, {"open_coverage": coverage, "candidate_threshold": 100.0})
    (marginals,) = nlp.get_pipe("crf_tagger").marginals(nlp("wug"))
    assert {tag.tag for tag in marginals} == expected
