import pytest

from spacy_statnlp.grammar import STRATEGIES, Parser, read_grammar

# Three of Alvey's counts do not fit the grammar as it is written in NLTK's notation; NLTK finds these numbers too.
ALVEY_CORRECTIONS = {447: 375, 320: 360, 52: 62}


def counts(folder, name, suffix, strategy):
    """(the file's count, ours) for each sentence."""
    parser = Parser(read_grammar(folder / "grammars" / f"{name}.{suffix}", "latin-1"), strategy)
    lines = (folder / "grammars" / f"{name}_sentences.txt").read_text("latin-1").splitlines()
    cases = (line.split(":", 1) for line in lines if line[:1].isdigit())
    return [(int(count), parser.parse(sentence.split()).count()) for count, sentence in cases]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_atis(real_data, strategy):
    assert [expected == found for expected, found in counts(real_data, "atis", "cfg", strategy)] == [True] * 98


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_alvey(real_data, strategy):
    pairs = counts(real_data, "alvey", "fcfg", strategy)
    assert len(pairs) == 229
    assert [pair for pair in pairs if pair[0] != pair[1]] == list(ALVEY_CORRECTIONS.items())
