"""The constituency components under the shared contract, and on real trees."""

from typing import ClassVar

import pytest
import spacy
from spacy.tokens import Doc

from spacy_statnlp.constituency import parse_tree
from spacy_statnlp.errors import SettingError
from spacy_statnlp.pipeline.corpus import Corpus
from spacy_statnlp.pipeline.doc_formats import ReadOptions
from spacy_statnlp.pipeline.trees import get_trees, set_trees
from spacy_statnlp.resources import sample_path

from support.contract import WordContract
from support.pipelines import QUICK_TAGGER, statnlp, train

QUICK = QUICK_TAGGER | {"corpora.train.limit": 12, "corpora.dev.limit": 1}


def sample(nlp, name):
    return list(Corpus(sample_path(name), None, "sentences", 0, ReadOptions())(nlp))


class TreeContract(WordContract):
    train_file, dev_file = "train.mrg", "dev.mrg"
    overrides: ClassVar[dict] = QUICK

    def annotations(self, doc):
        spans = [(span.start, span.end, span.label_, span.id_) for span in doc.spans.get("constituents", ())]
        return super().annotations(doc), spans

    def word_annotations(self, doc):
        return super().word_annotations(doc), [[node.label for node in tree.subtrees()] for tree in get_trees(doc)]

    def check(self, doc):
        for sentence in doc.sents:
            words = [token.text for token in sentence if not token.is_space]
            assert (sentence._.tree.leaves() if words else []) == words

    def test_learns_the_sample(self, nlp):
        assert nlp.evaluate(sample(nlp, "dev.mrg"))["spans_constituents_f"] > 0.6

    def test_keeps_a_given_tree(self, nlp):
        doc, tree = nlp.make_doc("She reads"), parse_tree("(A (B (X She) (Y reads)))")
        set_trees(doc, [tree])
        assert get_trees(nlp(doc)) == [tree]


class ChartContract(TreeContract):
    def test_flags_only_the_long_sentence(self, nlp):
        words = ["She", "reads", ".", *["books"] * 201]
        doc = nlp(Doc(nlp.vocab, words, sent_starts=[index in (0, 3) for index in range(len(words))]))
        assert [sentence._.is_fallback for sentence in doc.sents] == [False, True]


class TestShiftReduce(TreeContract):
    factory = "shift_reduce_parser"

    def test_annotates_and_scores_brackets(self, saved, tmp_path):
        assert statnlp("annotate", saved, sample_path("dev.mrg"), "-o", tmp_path / "found.mrg").exit_code == 0
        assert "crossing brackets" in statnlp("score", sample_path("dev.mrg"), tmp_path / "found.mrg").stdout

    def test_learns_further_after_loading(self, saved):
        nlp = spacy.load(saved)
        examples = sample(nlp, "dev.mrg")
        before = nlp.evaluate(examples)["spans_constituents_f"]
        for _ in range(3):
            nlp.update(sample(nlp, "dev.mrg"))
        assert nlp.evaluate(examples)["spans_constituents_f"] > before


class TestLatentPCFG(ChartContract):
    factory = "pcfg_parser"
    overrides: ClassVar[dict] = QUICK | {"components.parser.latent_cycles": 3, "components.parser.latent_iterations": 4}

    def test_k_best_and_posteriors(self, nlp):
        doc, parser = nlp("She saw the  man with a hat."), nlp.get_pipe("parser")
        (trees,), (posteriors,) = parser.k_best(doc, 3), parser.span_posteriors(doc)
        assert trees[0].tree == doc[:]._.tree and len({tree for tree, _ in trees}) == 3
        assert posteriors["S", 0, len(doc)] == pytest.approx(1, abs=0.05)
        assert trees[0].log_probability < parser.log_probabilities(doc)[0] < 0


class TestCollins(ChartContract):
    factory = "collins_parser"


class TestCRF(ChartContract):
    factory, config = "crf_parser", "constituency"


class TestHeadFinder(TreeContract):
    factory = "head_finder"
    needs_annotation = needs_training = False

    def train(self):
        nlp = train("pcfg_parser", "train.mrg", "dev.mrg", QUICK | {"components.parser.latent_cycles": 0})
        nlp.add_pipe("head_finder")
        return nlp

    def check(self, doc):
        super().check(doc)
        assert all([token.dep_ for token in sentence].count("ROOT") == 1 for sentence in doc.sents if doc.text.strip())


@pytest.mark.parametrize("factory", ["pcfg_parser", "collins_parser"])
def test_tags_by_parsing(factory):
    nlp = spacy.blank("en")
    nlp.add_pipe(factory, config={"use_tags": False})
    nlp.initialize(lambda: sample(nlp, "train.mrg"))
    assert [token.tag_ for token in nlp("She sees the wugs.")] == ["PRP", "VBZ", "DT", "NNS", "."]
    doc = nlp(Doc(nlp.vocab, ["the"] * 4, tags=["DT"] * 4))
    assert doc[:]._.is_fallback and doc[:]._.tree.tags() == ["DT"] * 4


@pytest.mark.parametrize(
    ("factory", "config"),
    [
        ("pcfg_parser", {"latent_cycles": 9}),
        ("pcfg_parser", {"vertical": 0}),
        ("collins_parser", {"max_length": 10**6}),
        ("crf_parser", {"model": {"trainer": "hinge"}}),
        ("shift_reduce_parser", {"beam_width": 0}),
    ],
)
def test_refuses_bad_settings(factory, config):
    with pytest.raises(SettingError):
        spacy.blank("en").add_pipe(factory, config=config)


@pytest.mark.parametrize(
    ("config", "least"),
    [("shift_reduce_parser", 0.58), ("constituency", 0.7), ("pcfg_parser", 0.7), ("collins_parser", 0.68)],
)
def test_a_small_real_treebank(real_data, config, least):
    files = (real_data / "craft/train.mrg", real_data / "craft/dev.mrg")
    overrides = QUICK | {"corpora.train.limit": 120, "components.tagger.jackknife_folds": 2}
    nlp = train(config, *files, overrides)
    examples = list(Corpus(files[1], None, "sentences", 25, ReadOptions())(nlp))
    assert nlp.evaluate(examples)["spans_constituents_f"] > least
    assert len(nlp(Doc(nlp.vocab, ["gene", ","] * 188, sent_starts=[True] + [False] * 375))[:]._.tree.leaves()) == 376
