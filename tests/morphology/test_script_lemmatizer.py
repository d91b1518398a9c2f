from typing import ClassVar

import pytest
import spacy
from spacy.tokens import Doc

from spacy_statnlp.errors import InputError

from support.contract import WordContract
from support.pipelines import QUICK_TAGGER, fit, train

ROWS = """
    saw/VERB/see saw/NOUN/saw geese/NOUN/goose Paris/PROPN/Paris London/PROPN/London Rome/PROPN/Rome Cats/NOUN/cat
    dogs/NOUN/dog Hats/NOUN/hat cities/NOUN/city ladies/NOUN/lady babies/NOUN/baby walked/VERB/walk jumped/VERB/jump
    Played/VERB/play gesagt/VERB/sagen gemacht/VERB/machen gelacht/VERB/lachen cups/NOUN/cup Athens/PROPN/Athens
"""
WORDS = [dict(zip(("words", "pos", "lemmas"), zip(row.split("/")), strict=True)) for row in ROWS.split()]


def lemma(nlp, word, pos, **given):
    return nlp(Doc(nlp.vocab, [word], pos=[pos], **given))[0].lemma_


@pytest.fixture
def nlp():
    return fit("script_lemmatizer", WORDS)


class TestContract(WordContract):
    factory = "script_lemmatizer"
    overrides: ClassVar = QUICK_TAGGER

    def check(self, doc):
        assert all(token.lemma_ for token in doc)


def test_the_lexicon_depends_on_the_tag(nlp):
    assert (lemma(nlp, "saw", "VERB"), lemma(nlp, "saw", "NOUN"), lemma(nlp, "Geese", "NOUN")) == (
        "see",
        "saw",
        "goose",
    )


def test_scripts_reach_new_words(nlp):
    words = [("Ponies", "NOUN"), ("barked", "VERB"), ("gefragt", "VERB"), ("Leeds", "PROPN"), ("s", "NOUN")]
    assert [lemma(nlp, *word) for word in words] == ["pony", "bark", "fragen", "Leeds", "s"]


def test_given_lemmas_are_kept(nlp):
    assert lemma(nlp, "dogs", "NOUN", lemmas=["hound"]) == "hound"


def test_overrides_win_and_survive_saving(nlp, tmp_path):
    nlp.get_pipe("script_lemmatizer").add_override("dogs", "canine")
    nlp.get_pipe("script_lemmatizer").add_override("dogs", "pursue", "VERB")
    nlp.to_disk(tmp_path)
    loaded = spacy.load(tmp_path)
    assert (lemma(loaded, "Dogs", "NOUN"), lemma(loaded, "dogs", "VERB")) == ("canine", "pursue")


def test_overrides_from_a_file(tmp_path):
    overrides = {**QUICK_TAGGER, "initialize.components.lemmatizer.overrides": str(tmp_path / "lemmas.tsv")}
    (tmp_path / "lemmas.tsv").write_text("data\tdatum\n\nbooks\n")
    with pytest.raises(InputError, match=r"lemmas\.tsv:3: expected a word"):
        train("script_lemmatizer", overrides=overrides)
    (tmp_path / "lemmas.tsv").write_text("data\tdatum\n")
    assert train("script_lemmatizer", overrides=overrides)("data")[0].lemma_ == "datum"
