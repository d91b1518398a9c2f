import math
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest
from hypothesis import given, settings

from spacy_statnlp.errors import LimitError, SettingError
from spacy_statnlp.grammar import STRATEGIES, LRTable, NormalForm, Parser, Terminal, grammar_from_text

from support.grammars import FISH, HATS, SHORT_SENTENCES, TELESCOPE, TooManyTrees, all_trees, random_grammars

every_strategy = pytest.mark.parametrize("strategy", STRATEGIES)


def parse(text, sentence, strategy="earley", **limits):
    return Parser(grammar_from_text(text), strategy, **limits).parse(sentence.split())


@settings(max_examples=100)
@given(random_grammars)
def test_strategies_agree_with_each_other_and_with_exhaustive_search(grammar):
    parsers = [Parser(grammar, strategy) for strategy in STRATEGIES]
    for words in SHORT_SENTENCES:
        forests = [parser.parse(words) for parser in parsers]
        assert len({(forest.count(), *islice(forest.trees(), 8)) for forest in forests}) == 1
        try:
            expected = all_trees(grammar, words)
        except TooManyTrees:
            continue
        parses = list(forests[0].parses())
        assert {parse.tree: parse.probability for parse in parses} == pytest.approx(expected)
        ranked = sorted(expected.values(), reverse=True)
        assert [parse.probability for parse in parses] == pytest.approx(ranked)
        assert [parse.probability for parse in forests[0].best()] == pytest.approx(ranked[:1])
        more = forests[0].best(len(expected) + 1)
        assert forests[0].count() == (math.inf if len(more) > len(expected) else len(expected))


@given(random_grammars)
def test_cky_finds_exactly_the_constituents_and_lr_only_real_ones(grammar):
    def constituents(strategy, words):
        edges = Parser(grammar, strategy).chart(words).edges
        return {edge for edge in edges if edge.label in grammar.nonterminals and edge.start < edge.end}

    for words in SHORT_SENTENCES[-4:]:
        assert constituents("lr", words) <= constituents("cky", words) == constituents("chart", words)


@given(random_grammars)
def test_the_normal_form_has_the_same_language_and_its_trees_restore(grammar):
    normal_form, original = NormalForm(grammar), Parser(grammar)
    try:
        converted = Parser(normal_form.grammar)
    except SettingError:
        assert not any(map(original.parse, SHORT_SENTENCES))
        return
    for lhs, rhs, _ in converted.grammar:
        assert list(map(type, rhs)) in ([str, str], [Terminal]) or (lhs, rhs) == (converted.grammar.start, ())
    rules = {rule[:2] for rule in grammar}
    for words in SHORT_SENTENCES:
        assert bool(converted.parse(words)) == bool(original.parse(words))
        for tree in map(normal_form.restore, islice(converted.parse(words).trees(), 3)):
            assert (tree.label, tree.leaves()) == ("S", words)
            for node in tree.subtrees():
                rhs = tuple(Terminal(child) if isinstance(child, str) else child.label for child in node.children)
                assert (node.label, rhs) in rules


@every_strategy
def test_they_can_fish(strategy):
    sentences = ["they fish", "they can fish", "they fish in rivers in December", "they can fish in rivers in December"]
    assert [parse(FISH, sentence, strategy).count() for sentence in sentences] == [1, 2, 2, 10]


@every_strategy
@pytest.mark.parametrize("length", [20, 70])
def test_counts_are_exact_and_trees_lazy(strategy, length):
    forest = parse("S -> S S | 'x'", "x " * length, strategy)
    assert forest.count() == math.comb(2 * length - 2, length - 1) // length >= 1_767_263_190
    assert len(set(islice(forest.trees(), 5))) == 5


def test_the_lr_automaton_and_rightmost_derivations():
    table = LRTable(grammar_from_text(HATS))
    assert len(table) == 20
    assert [conflict.kind for conflict in table.conflicts] == ["shift-reduce"] * 3
    assert {tuple(parse.rightmost) for parse in parse(HATS, "a_dog heard a_cat in a_hat", "lr").parses()} == {
        (1, 5, 4, 8, 3, 11, 12, 9, 15, 3, 10),
        (1, 6, 8, 3, 11, 12, 3, 9, 15, 3, 10),
    }


def test_a_reduce_reduce_conflict_names_its_rules():
    (conflict,) = LRTable(grammar_from_text("S -> A | B\nA -> 'x'\nB -> 'x'")).conflicts
    assert (conflict.kind, conflict.rules) == ("reduce-reduce", (3, 4))


@every_strategy
def test_the_best_parses_under_weights(strategy):
    best = parse(TELESCOPE, "a_dog saw a_cat with a_telescope", strategy).best(5)
    assert [parse.probability for parse in best] == pytest.approx([0.00588, 0.00378])
    assert len(best[0].tree.children[1].children) == 3


@every_strategy
def test_a_unary_cycle_has_endless_parses_but_enumeration_ends(strategy):
    forest = parse("S -> A [0.5] | 'x' [0.5]\nA -> S [1]", "x", strategy)
    assert forest.count() == math.inf
    assert list(map(str, forest.trees())) == ["(S x)"]
    assert [parse.probability for parse in forest.best(3)] == pytest.approx([0.5, 0.25, 0.125])


def test_a_repeated_rule_counts_once_and_a_zero_weight_comes_last():
    forest = parse("S -> A [0] | 'x' [0.2] | 'x' [0.4]\nA -> 'x' [1]", "x")
    assert [parse.probability for parse in forest.parses()] == pytest.approx([0.4, 0])


@every_strategy
def test_no_parse_names_the_start_the_unknown_words_and_the_longest_spans(strategy):
    forest = parse(FISH, "in rivers wug they can fish", strategy)
    assert (forest.count(), list(forest.trees()), forest.best()) == (0, [], [])
    assert [(piece.start, piece.end) for piece in forest.partial_parses()] == [(0, 2), (3, 6)]
    assert forest.explain() == (
        "no parse as S; unknown words: 'wug'; longest partial parses: S 3:6 'they can fish', PP 0:2 'in rivers'"
    )


@pytest.mark.parametrize("strategy", ["earley", "lr"])
def test_a_deep_tree_needs_no_recursion_and_no_underflow(strategy):
    (best,) = parse("S -> S 'x' [0.5] | 'x' [0.5]", "x " * 5000, strategy).best()
    assert len(best.tree.leaves()) == 5000
    assert best.log_probability == pytest.approx(5000 * math.log(0.5))


@every_strategy
def test_a_parser_still_works_after_meeting_its_limit(strategy):
    parser = Parser(grammar_from_text("S -> S S | 'x'"), strategy, max_edges=500)
    with pytest.raises(LimitError, match="500 edges"):
        parser.parse(["x"] * 100)
    assert pickle.loads(pickle.dumps(parser)).parse(["x"] * 4).count() == parser.parse(["x"] * 4).count() == 5


@every_strategy
def test_threads_share_a_parser(strategy):
    parser = Parser(grammar_from_text("S -> S S | 'x'"), strategy)
    with ThreadPoolExecutor(4) as threads:
        assert set(threads.map(lambda _: parser.parse(["x"] * 20).count(), range(40))) == {1_767_263_190}


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
@pytest.mark.parametrize("strategy", ["earley", "lr"])
def test_ctrl_c_stops_a_kernel(strategy):
    earlier = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
    try:
        # Left alone, this would end in a LimitError.
        with pytest.raises(KeyboardInterrupt) as caught:
            parse("S -> S S | 'x'", "x " * 3000, strategy)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)
    assert caught.value.__context__ is None


def test_mistakes_in_calls_are_explained():
    with pytest.raises(SettingError, match="list of words"):
        Parser(grammar_from_text(FISH)).parse("they fish")
    with pytest.raises(SettingError, match="earley, chart"):
        parse(FISH, "", "glr")
    with pytest.raises(SettingError, match="exceed 1"):
        parse("S -> 'x' [2]", "x")
