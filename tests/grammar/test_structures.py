import pickle
from random import Random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from spacy_statnlp.errors import InputError, SettingError
from spacy_statnlp.grammar import FeatureStructure, Variable


@st.composite
def structures(draw):
    """Each record takes its values from the nodes before it, which makes re-entrancy common and cycles impossible."""
    nodes = [Variable(), Variable(), "x", "y"]
    for _ in range(draw(st.integers(1, 4))):
        record = draw(st.dictionaries(st.sampled_from("abc"), st.sampled_from(nodes[::-1]), max_size=3))
        if len(nodes) > 4 and draw(st.integers(0, 7)) == 7:
            record["*slash*"] = nodes[-1]
        nodes.append(record)
    return FeatureStructure(nodes[-1])


def unify(first, second):
    return None if first is None or second is None else first.unify(second)


@settings(max_examples=120)
@given(structures(), structures(), structures())
def test_the_laws_of_unification(first, second, third):
    before = str(first), str(second)
    both = first.unify(second)
    assert (str(first), str(second)) == before
    assert first.unify(first) == first
    assert both == second.unify(first)
    assert unify(both, third) == unify(first, second.unify(third))
    assert first.subsumes(second) == (both == second)
    if both is not None:
        assert first.subsumes(both)
        assert second.subsumes(both)


def generalised(value, random):
    """With some values forgotten and some re-entrancies undone."""
    copies = {}

    def copy(value):
        if id(value) not in copies or random.random() < 0.3:
            if isinstance(value, dict):
                kept = [name for name in value if name == "*slash*" or random.random() < 0.8]
                copies[id(value)] = {name: copy(value[name]) for name in kept}
            else:
                copies[id(value)] = Variable() if isinstance(value, Variable) or random.random() < 0.3 else value
        return copies[id(value)]

    return FeatureStructure(copy(value))


@given(structures(), st.integers(0, 999).map(Random))
def test_unification_is_the_least_upper_bound(bound, random):
    first, second = generalised(bound.record, random), generalised(bound.record, random)
    assume(first.subsumes(bound) and second.subsumes(bound))
    assert first.unify(second).subsumes(bound)


@given(structures())
def test_text_and_pickles_read_back(structure):
    assert FeatureStructure(str(structure)) == pickle.loads(pickle.dumps(structure)) == structure
    assert hash(FeatureStructure(str(structure))) == hash(structure)


def test_information_flows_through_re_entrancy():
    shared = FeatureStructure("[a=(1)[n=sg], b->(1)]").unify(FeatureStructure("[b=[p=3]]"))
    assert str(shared) == "[a=(1)[n=sg, p=3], b->(1)]"
    assert shared["a", "p"] == 3
    copies = FeatureStructure("[a=[n=sg, p=3], b=[n=sg, p=3]]")
    assert copies.subsumes(shared)
    assert not shared.subsumes(copies)


@pytest.mark.parametrize(
    ("first", "second"),
    [("[a=?x, b=?x]", "[a=?y, b=[c=?y]]"), ("[a=x]", "[a=[]]"), ("[+a]", "[a=1]"), ("S", "S/NP"), ("[1]", "[1, 2]")],
)
def test_what_does_not_unify(first, second):
    assert FeatureStructure(first).unify(FeatureStructure(second)) is None


@pytest.mark.parametrize(
    "text",
    [
        "NP[a='3', b=-3, c='two words', d=None, +e, -f]/?a[g=?b]",
        r"[l=[x, [y=?a], ?a], s={a, b}, sem=<\x.(?b(x) -> fly(x))>, t=(a, ?a), u=(?a+?b)]",
    ],
)
def test_every_kind_of_value_prints_as_it_is_read(text):
    assert str(FeatureStructure(text)) == text


def test_the_matrix():
    assert FeatureStructure("NP[AGR=(1)[NUM=sg, PER=3], HEAD->(1), -WH]").matrix().splitlines() == [
        "⎡ NP                    ⎤",
        "⎢ AGR   (1) ⎡ NUM  sg ⎤ ⎥",
        "⎢           ⎣ PER  3  ⎦ ⎥",
        "⎢ HEAD  ->(1)           ⎥",
        "⎣ WH    -               ⎦",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("[a=1, a=2]", "twice"), ("(1)[a->(1)]", "inside"), ("[a=1", "comma"), ("[a=" * 5000, "limit"), ("A] ", "end")],
)
def test_malformed_text(text, cause):
    with pytest.raises(InputError, match=cause):
        FeatureStructure(text)


def test_a_mapping_that_contains_itself_is_refused():
    mapping = {}
    mapping["a"] = mapping
    with pytest.raises(SettingError, match="contains itself"):
        FeatureStructure(mapping)
