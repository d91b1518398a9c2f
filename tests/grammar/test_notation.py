import nltk
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_statnlp.errors import InputError, ModelFileError, StatNLPWarning
from spacy_statnlp.formats.model_file import ModelFormat
from spacy_statnlp.grammar.notation import grammar_from_text, grammar_to_text, read_grammar, write_grammar
from spacy_statnlp.grammar.rules import Grammar, Rule, Terminal

texts = st.text("aSu0 '\"\\|#[]%->$\n/é", min_size=1, max_size=6)
weighted_rules = st.builds(Rule, texts, st.lists(texts | texts.map(Terminal), max_size=3).map(tuple), st.floats(0, 9))


@given(st.lists(weighted_rules, min_size=1, max_size=3))
def test_any_grammar_reads_back_as_written(rules):
    assert list(grammar_from_text(grammar_to_text(Grammar.from_rules(rules)))) == rules


def test_escaped_quote_and_empty_word(tmp_path):
    grammar = grammar_from_text(r"W -> 'o\'clock' | ''")
    assert list(grammar) == [Rule("W", (Terminal("o'clock"),)), Rule("W", ())]
    write_grammar(grammar, tmp_path / "w.cfg")
    assert read_grammar(tmp_path / "w.cfg") == grammar


def test_nltk_reads_the_same_rules_before_and_after_writing():
    text = "# note\n% start S\nA/B -> '\\' [0.99999] | \\\n \"it's\" '1\\/2' [0.00001]\nS -> A/B S^<x> [1.0]"
    grammar = grammar_from_text(text)
    assert grammar.start == "S"
    assert [rule.rhs for rule in grammar][:2] == [(Terminal("\\"),), (Terminal("it's"), Terminal("1\\/2"))]
    assert (
        nltk.PCFG.fromstring(grammar_to_text(grammar)).productions()[1:] == nltk.PCFG.fromstring(text).productions()[1:]
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [("A 'b'", "->"), ("A -> 'b", "never closed"), ("A -> b [-1]", "weight"), ("%begin A", "%start"), ("A -> ;", ";")],
)
def test_a_malformed_line_is_named(line, cause):
    with pytest.raises(InputError, match=f"g.cfg:2: .*{cause}"):
        grammar_from_text(f"S -> A\n{line}", "g.cfg")


def test_a_comment_ends_with_its_line():
    grammar = grammar_from_text("%start A\t# the start\nS -> A # not \\\nA -> '#' \\\n 'b'")
    assert (grammar.start, list(grammar)) == ("A", [Rule("S", ("A",)), Rule("A", (Terminal("#"), Terminal("b")))])


def test_a_missing_weight_is_zero_with_a_warning():
    with pytest.warns(StatNLPWarning, match=":2: "):
        assert grammar_from_text("S -> A [1]\nA -> 'a'")[1].weight == 0


def test_a_saved_grammar_is_checked():
    grammar, saved = grammar_from_text("S -> S 'a' [0.5] | [0.5]"), ModelFormat("grammar")
    with saved.loading(saved.dumps(grammar.to_state())) as state:
        assert Grammar.from_state(state) == grammar
    with pytest.raises(ModelFileError), saved.loading(saved.dumps({**state, "rhs": state["rhs"] + 1})) as damaged:
        Grammar.from_state(damaged)
