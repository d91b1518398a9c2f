"""Each operation against the same operation on sets of weighted strings."""

import pickle
import signal
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_statnlp.errors import LimitError, SettingError
from spacy_statnlp.finite_state import Transducer, compile_regex, size_limit

LONGEST = 4
SYMBOLS = st.sampled_from(["", "a", "b"])
WEIGHTS = st.sampled_from([0.0, 0.0, 0.5, 2.0])
STATES = st.integers(0, 3)


@st.composite
def machines(draw, cyclic=True, acceptor=False, weights=WEIGHTS):
    arcs = draw(st.lists(st.tuples(STATES, SYMBOLS, SYMBOLS, STATES, weights), min_size=2, max_size=8))
    arcs = [(s, upper, upper if acceptor else lower, t, weight) for s, upper, lower, t, weight in arcs]
    if not cyclic:
        arcs = [(min(s, t), upper, lower, max(s, t) + (s == t), weight) for s, upper, lower, t, weight in arcs]
    return Transducer.of_arcs(arcs, draw(st.dictionaries(STATES, weights, min_size=1)))


def least(weighted):
    best = {}
    for key, weight in weighted:
        best[key] = min(weight, best.get(key, weight))
    return best


def paths(machine, longest=LONGEST):
    """The least weight of each string of pairs up to a length."""
    arcs, finals, reached, pending = list(machine.arcs()), machine.finals(), {}, [(0, (), 0.0)]
    while pending:
        state, labels, weight = pending.pop()
        if len(labels) <= longest and weight < reached.get((state, labels), float("inf")):
            reached[state, labels] = weight
            for arc in arcs:
                if arc.source == state:
                    pending.append((arc.target, labels + (arc[1:3],) * any(arc[1:3]), weight + arc.weight))
    return least((labels, weight + finals[state]) for (state, labels), weight in reached.items() if state in finals)


def relation(machine):
    """Of a machine without cycles."""
    return least(
        (("".join(pair[0] for pair in labels), "".join(pair[1] for pair in labels)), weight)
        for labels, weight in paths(machine, 20).items()
    )


def joined(first, second):
    pairs = product(first.items(), second.items())
    return least((one + other, a + b) for (one, a), (other, b) in pairs if len(one + other) <= LONGEST)


@given(machines(), machines())
def test_union_concatenation_intersection_and_difference(one, other):
    first, second = paths(one), paths(other)
    assert paths(one | other) == least([*first.items(), *second.items()])
    assert paths(one + other) == joined(first, second)
    assert paths(one & other) == {labels: first[labels] + second[labels] for labels in first.keys() & second.keys()}
    assert paths(one - other) == {labels: first[labels] for labels in first.keys() - second.keys()}


@given(machines())
def test_closure_inversion_and_reversal(machine):
    base = paths(machine)
    closure = {(): 0.0}
    for _ in range(LONGEST):
        closure = least([*closure.items(), *joined(closure, base).items()])
    assert paths(machine.star()) == closure
    assert paths(machine.plus()) == joined(base, closure)
    assert paths(machine.optional()) == {**base, (): 0.0}
    assert paths(machine.invert()) == {tuple(pair[::-1] for pair in labels): w for labels, w in base.items()}
    assert paths(machine.reverse()) == {labels[::-1]: weight for labels, weight in base.items()}


@given(machines(cyclic=False), machines(cyclic=False))
def test_composition(one, other):
    pairs = product(relation(one).items(), relation(other).items())
    assert relation(one @ other) == least(((x, z), a + b) for ((x, y), a), ((same, z), b) in pairs if y == same)


@given(machines(cyclic=False, acceptor=True), machines(cyclic=False, acceptor=True))
def test_cross_product_and_projections(one, other):
    pairs = product(relation(one).items(), relation(other).items())
    crossed = {(x, y): a + b for ((x, _), a), ((y, _), b) in pairs}
    assert relation(one.cross(other)) == crossed
    assert relation(one.cross(other).lower()) == least(((y, y), weight) for (_, y), weight in crossed.items())


@given(machines(cyclic=False) | machines(weights=st.just(0.0)))
def test_determinisation_and_minimisation(machine):
    for result in (machine.determinize(), machine.minimize()):
        assert paths(result) == paths(machine)
        labels = [arc[:3] for arc in result.arcs()]
        assert len(set(labels)) == len(labels)
        assert all(upper or lower for _, upper, lower in labels)
    # Brzozowski's construction is minimal by another argument.
    assert machine.minimize().n_states <= machine.reverse().determinize().reverse().determinize().n_states
    assert list((machine | machine).minimize().arcs()) == list(machine.minimize().arcs())


@given(machines())
def test_compacting_and_pickling_keep_weighted_cycles(machine):
    assert paths(pickle.loads(pickle.dumps(machine.compact()))) == paths(machine)


@given(machines(cyclic=False), st.text("ab", max_size=3))
def test_runs(machine, text):
    pairs = relation(machine)
    for results, side in ((machine.generate(text), 0), (machine.analyze(text), 1)):
        expected = sorted((weight, pair[1 - side]) for pair, weight in pairs.items() if pair[side] == text)
        assert list(zip(results.weights, results, strict=True)) == expected
    assert machine.accepts(text, "a") == ((text, "a") in pairs)


def test_a_weight_must_be_a_number():
    with pytest.raises(SettingError, match="finite"):
        Transducer.of_string("a", weight=float("nan"))


def test_wildcards_match_symbols_from_outside_the_alphabet():
    assert compile_regex("?* .o. [a:b | \\a]*").generate("xaö🙂") == ["xbö🙂"]
    assert compile_regex("? - a").generate("a") == []
    assert compile_regex("?:a .o. a:?").accepts("x", "x")
    table, is_final = compile_regex("~$[DT VB]").transition_table(["DT", "NN", "VB"])
    assert table[table[0, 0]].tolist() == [table[0, 0], 0, -1]
    assert is_final.all()


def test_input_is_cut_into_the_longest_symbols_of_any_script():
    machine = Transducer.of_string(["語", "語尾", "語尾音"], "abc").star()
    assert (machine.generate("語語尾語尾音"), machine.generate("語語尾語尾")) == (["abc"], [])


def test_a_cycle_that_writes_gives_a_bounded_result_marked_as_truncated():
    machine = compile_regex("a [0:x]*")
    results = machine.generate("a")
    assert results.is_truncated
    assert results == ["a" + "x" * count for count in range(6)]
    assert machine.accepts("a", "a" + "x" * 20)
    silent = Transducer.of_arcs([(0, "", "", 1), (1, "", "", 0), (1, "a", "b", 2)], {2: 0}).generate("a")
    assert silent == ["b"]
    assert not silent.is_truncated


def test_many_paths_to_one_output_are_not_all_followed():
    results = Transducer.of_arcs([(s, "a", "b", t) for s in (0, 1) for t in (0, 1)], {0: 0}).generate("a" * 5000)
    assert results == ["b" * 5000]
    assert not results.is_truncated
    assert compile_regex("[a:b | a:c]*").generate("a" * 100).is_truncated


def test_a_construction_that_blows_up_stops_at_the_limit():
    with size_limit(10_000), pytest.raises(LimitError, match=r"<string>:1:1: .*limit of 10,000"):
        compile_regex("[a|b]* a [a|b]^30")
    with size_limit(10_000), pytest.raises(LimitError):
        compile_regex("[a::1]* b | [a::2]* c").determinize()
    with pytest.raises(LimitError, match="negative"):
        Transducer.of_arcs([(0, "", "", 0, -1.0)], {0: 0}).compact()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer")
def test_a_long_construction_hears_signals():
    earlier = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
    try:
        with pytest.raises(KeyboardInterrupt):
            compile_regex("[a|b]* a [a|b]^30")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)
