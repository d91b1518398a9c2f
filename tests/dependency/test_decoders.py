from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from spacy_statnlp.dependency.decoders import NoTreeError, arc_marginals, chu_liu_edmonds, eisner
from spacy_statnlp.errors import LimitError, SettingError

from support import trees


@cache
def all_trees(n_words, projective=False):
    """With the root as node 0."""
    found = filter(trees.is_projective if projective else None, trees.all_trees(n_words))
    return [(-1, *(head + 1 for head in heads)) for heads in found]


def is_tree(heads):
    return trees.is_tree((heads[1:] - 1).tolist())


def tree_score(heads, arcs, siblings=None, grand_siblings=None):
    total = 0.0
    for word, head in list(enumerate(heads))[1:]:
        total += arcs[word, head]
        if head:
            inward = range(word + 1, head) if word < head else range(word - 1, head, -1)
            sibling = next((other for other in inward if heads[other] == head), head)
            total += 0 if siblings is None else siblings[word, head, sibling]
            total += 0 if grand_siblings is None else grand_siblings[word, head, sibling, heads[head]]
    return total


@st.composite
def problems(draw, order=1):
    """Arrays of the first `order` orders. Small integers make ties."""
    size, random = draw(st.integers(2, 6)), np.random.default_rng(draw(st.integers(0, 10**6)))
    spread = draw(st.sampled_from([1, 2, 100]))
    arrays = [random.integers(-spread, spread + 1, (size,) * axes).astype(float) for axes in range(2, order + 2)]
    arrays[0][:, 0] += draw(st.sampled_from([0, spread]))
    arrays[0][random.random((size, size)) < draw(st.sampled_from([0, 0.2, 0.5]))] = -np.inf
    return arrays


def assert_finds_the_best(decode, arrays, candidates):
    best = max(tree_score(tree, *arrays) for tree in candidates)
    if best == -np.inf:
        with pytest.raises(NoTreeError):
            decode(*arrays)
    else:
        heads, score = decode(*arrays)
        assert tuple(heads) in candidates
        assert score == tree_score(heads, *arrays) == best


@given(problems())
def test_chu_liu_edmonds_equals_exhaustive_search(arrays):
    assert_finds_the_best(chu_liu_edmonds, arrays, all_trees(len(arrays[0]) - 1))


@pytest.mark.parametrize("order", [1, 2, 3])
@given(data=st.data())
def test_eisner_equals_exhaustive_search(order, data):
    arrays = data.draw(problems(order))
    assert_finds_the_best(eisner, arrays, all_trees(len(arrays[0]) - 1, projective=True))


@pytest.mark.parametrize("order", [1, 2, 3])
@given(data=st.data())
def test_hill_climbing_ends_where_no_single_change_helps(order, data):
    arrays = data.draw(problems(order))
    arrays[0] = arrays[0].clip(-1000)
    heads, score = eisner(*arrays, hill_climb=True)
    assert is_tree(heads)
    assert score == tree_score(heads, *arrays) >= eisner(*arrays).score
    neighbours = (tree for tree in all_trees(len(heads) - 1) if sum(tree != heads) == 1)
    assert all(tree_score(tree, *arrays) <= score for tree in neighbours)


@given(problems())
def test_marginals_equal_exhaustive_sums(arrays):
    (arcs,) = arrays
    candidates = all_trees(len(arcs) - 1)
    scores = np.array([tree_score(tree, arcs) for tree in candidates])
    if scores.max() == -np.inf:
        with pytest.raises(NoTreeError):
            arc_marginals(arcs)
        return
    expected = np.zeros_like(arcs)
    for tree, probability in zip(candidates, np.exp(scores - logsumexp(scores)), strict=True):
        expected[range(1, len(arcs)), tree[1:]] += probability
    probabilities, log_partition = arc_marginals(arcs)
    assert log_partition == pytest.approx(logsumexp(scores))
    assert probabilities == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_long_sentences_have_sharp_marginals_on_the_best_tree(seed):
    arcs = np.random.default_rng(seed).normal(size=(150, 150))
    heads, score = chu_liu_edmonds(arcs)
    assert is_tree(heads)
    probabilities, log_partition = arc_marginals(100 * arcs)
    assert probabilities[1:].sum(axis=1) == pytest.approx(1)
    assert 100 * score <= log_partition <= 100 * score + 15
    assert eisner(arcs).score <= eisner(arcs, hill_climb=True).score <= score


def test_takes_lists_other_dtypes_nan_and_broadcast_axes():
    arcs = [[0, 0, 0], [5, np.nan, 1], [np.nan, 1, np.inf]]
    for scores in (arcs, np.asfortranarray(arcs, np.float32)):
        assert chu_liu_edmonds(scores).heads.tolist() == eisner(scores).heads.tolist() == [-1, 0, 1]
        assert arc_marginals(scores).probabilities[2, 1] == pytest.approx(1)
    assert eisner(arcs, grand_siblings=np.ones((1, 1, 1, 3))).score == 7


@pytest.mark.parametrize("decode", [chu_liu_edmonds, eisner, arc_marginals])
def test_edge_cases_and_bad_input(decode):
    assert decode([[0]])[1] == 0
    for scores in ([], [1, 2], np.zeros((2, 3)), np.zeros((0, 0))):
        with pytest.raises(SettingError, match="square"):
            decode(scores)
    with pytest.raises(SettingError, match=r"\+inf"):
        decode([[0, 0, 0], [0, 0, np.inf], [0, np.inf, 0]])
    with pytest.raises(LimitError, match="limited to"):
        decode(np.broadcast_to(0.0, (20_000, 20_000)))


def test_refuses_bad_higher_order_scores():
    with pytest.raises(SettingError, match="3 axes of length 3"):
        eisner(np.zeros((3, 3)), np.zeros((3, 3, 2)))
    with pytest.raises(SettingError, match="finite"):
        eisner(np.zeros((3, 3)), np.full((3, 3, 3), np.nan))
