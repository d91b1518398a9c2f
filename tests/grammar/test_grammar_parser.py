from typing import ClassVar

import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example

from spacy_statnlp.errors import InputError, NotTrainedError, SettingError, StatNLPWarning
from spacy_statnlp.grammar import grammar_from_text
from spacy_statnlp.morphology.analysis import Analysis
from spacy_statnlp.pipeline.trees import get_trees

from support.contract import WordContract
from support.grammars import FISH, OWLS, TELESCOPE

AGREEMENT = """
S -> NOUN[Number=?n, Case=Nom] VERB[Number=?n, Person=3, lemma=sleep]
VERB[Number=Sing, Person=3, lemma=sleep] -> 'naps'
"""


def pipeline(text, **config):
    nlp = spacy.blank("en")
    nlp.add_pipe("grammar_parser", config=config).set_grammar(grammar_from_text(text))
    return nlp


class TestContract(WordContract):
    factory = "grammar_parser"
    needs_annotation = needs_training = False
    texts: ClassVar[list] = ["Which kids did you say were noisy? They like it.", "", "C d.", "Kim saw owls in rivers."]

    def train(self):
        nlp = spacy.blank("en")
        nlp.add_pipe("sentencizer")
        nlp.add_pipe("grammar_parser", config={"grammar": "english", "match": ["ORTH", "LOWER"]})
        return nlp

    def annotations(self, doc):
        return list(map(str, get_trees(doc)))

    def word_annotations(self, doc):
        return [[node.label for node in tree.subtrees()] for tree in get_trees(doc)]

    def check(self, doc):
        leaves = [leaf for tree in get_trees(doc) for leaf in tree.leaves()]
        assert leaves == [token.text for token in doc if not token.is_space]


def test_a_saved_pipeline_does_not_need_the_file(tmp_path):
    (tmp_path / "owls.fcfg").write_text(OWLS)
    nlp = spacy.blank("en")
    nlp.add_pipe("grammar_parser", config={"grammar": str(tmp_path / "owls.fcfg")})
    nlp.to_disk(tmp_path / "model")
    (tmp_path / "owls.fcfg").unlink()
    doc = spacy.load(tmp_path / "model")("owls slept")
    assert doc[:]._.parse_string == "(S (NP[N=pl] owls) (VP[N=pl] slept))"
    assert not doc[:]._.is_fallback


def test_the_best_tree_is_set_and_the_forest_has_all():
    nlp = pipeline(TELESCOPE)
    doc = nlp("a_dog saw a_cat with a_telescope")
    assert [span.label_ for span in doc.spans["constituents"]] == ["S", "NP", "VP", "NP", "PP"]
    assert nlp.get_pipe("grammar_parser").forest(doc[:]).count() == 2


def test_evaluation_reports_parseval():
    nlp = pipeline(TELESCOPE)
    gold = nlp("a_dog saw a_cat")
    assert nlp.evaluate([Example(nlp.make_doc(gold.text), gold)])["spans_constituents_f"] == 1


def test_a_sentence_outside_the_grammar_gets_a_flagged_fallback():
    doc = pipeline(FISH)("wug they fish")
    assert doc[:]._.parse_string == "(ROOT (XX wug) (S (NP they) (VP (V fish))))"
    assert doc[:]._.is_fallback


def test_a_sentence_past_the_limit_is_flat():
    with pytest.warns(StatNLPWarning, match="limit of 100 edges"):
        doc = pipeline("S -> S S | 'x'", max_edges=100)("x " * 30)
    assert doc[:]._.is_fallback
    assert len(doc[:]._.tree.children) == 30


def test_terminals_match_tags():
    nlp = pipeline("S -> NP VBZ\nNP -> 'DT' 'NN'\nVBZ -> 'VBZ'", match=["TAG"])
    doc = nlp(Doc(nlp.vocab, ["the", "wug", "runs"], tags=["DT", "NN", "VBZ"]))
    assert doc[:]._.parse_string == "(S (NP (DT the) (NN wug)) (VBZ runs))"
    with pytest.warns(StatNLPWarning, match="reads TAG"):
        nlp("the wug runs")


@pytest.mark.parametrize("strategy", ["earley", "chart", "cky", "lr"])
@pytest.mark.parametrize(
    ("verb", "number", "count"), [("sleeps", "Sing", 1), ("sleep", "Plur", 0), ("naps", "Sing", 1)]
)
def test_entries_from_morphology(strategy, verb, number, count):
    nlp = pipeline(AGREEMENT, lexicon="morph", strategy=strategy)
    morphs = ["Case=Acc,Nom|Gender=Fem,Masc|Number=Sing", f"Number={number}|Person=3"]
    doc = nlp(Doc(nlp.vocab, ["wug", verb], pos=["NOUN", "VERB"], morphs=morphs, lemmas=["wug", "sleep"]))
    assert nlp.get_pipe("grammar_parser").forest(doc).count() == count
    assert doc[:]._.tree.children[0].label.startswith("NOUN[Case=Nom,Number=Sing,lemma=wug]" if count else "NOUN")


def test_the_grammar_chooses_among_analyses():
    nlp = pipeline("S -> n[+pl] VERB[Number=Plur]", lexicon="analyses")
    doc = Doc(nlp.vocab, ["Then", "books", "fall"], sent_starts=[True, True, False])
    doc[1]._.analyses = [Analysis("book", ("<v>", "<p3>")), Analysis("book", ("<n>", "<pl>"))]
    doc[2]._.analyses = [Analysis("fall", ("<n>",)), Analysis("fall", ("<v>",), upos="VERB", feats="Number=Plur")]
    assert nlp(doc)[1:]._.parse_string == "(S (n[+pl] books) (VERB[Number=Plur] fall))"
    assert nlp.get_pipe("grammar_parser").forest(doc[1:]).count() == 1


def test_mistakes_in_settings_are_explained():
    for config, error, cause in [
        ({}, NotTrainedError, "has no grammar"),
        ({"grammar": "missing.cfg"}, InputError, "missing.cfg"),
        ({"match": ["DEP"]}, SettingError, "match takes"),
        ({"lexicon": "lemma"}, SettingError, "lexicon is"),
    ]:
        nlp = spacy.blank("en")
        with pytest.raises(error, match=cause):
            nlp.add_pipe("grammar_parser", config=config)(nlp.make_doc("x"))
