"""Hard inputs for each kind of model, also the kinds that only a setting of a component reaches."""

import pytest
from spacy.tokens import Doc

from support.saved import snapshot
from support.tiny_models import RECIPES, tiny

HARD_TEXTS = [
    "",
    " ",
    "\n\n",
    "geese",
    "🙂🙂",
    "She\r\nreads  books",
    "cafe\u0301",
    "a\x85b\u2028c\xa0d",
    '<b>&"',
    "x" * 5000,
]


@pytest.mark.parametrize("name", RECIPES)
def test_a_batch_of_hard_texts_is_annotated_as_each_alone(name):
    nlp = tiny(name)
    docs = list(nlp.pipe(HARD_TEXTS))
    assert [doc.text for doc in docs] == HARD_TEXTS
    assert list(map(snapshot, docs)) == [snapshot(nlp(text)) for text in HARD_TEXTS]


@pytest.mark.parametrize("name", RECIPES)
def test_nothing_is_kept_from_a_memory_zone(name):
    nlp, results = tiny(name), []
    for _ in range(2):
        with nlp.memory_zone():
            results.append([snapshot(doc) for doc in nlp.pipe([f"{text} blickets" for text in RECIPES[name].texts])])
    assert results[0] == results[1]


@pytest.mark.parametrize("name", RECIPES)
def test_given_sentences_tags_and_lemmas_are_kept(name):
    nlp = tiny(name)
    given = {"sent_starts": [True, False, True, False], "tags": ["NN", "NN", "VB", "DT"], "lemmas": list("abcd")}
    doc = nlp(Doc(nlp.vocab, ["The", "owls", "saw", "owls"], **given))
    found = [(token.is_sent_start, token.tag_, token.lemma_) for token in doc]
    assert found == list(zip(*given.values(), strict=True))
