from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_statnlp.tagging._lattice import Lattice


@st.composite
def lattices(draw):
    """A lattice, and the score of each of its paths. Scores are small whole numbers, so there are ties."""
    sizes = draw(st.lists(st.integers(1, 3), max_size=5))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    nodes = [random.integers(-4, 5, size) for size in sizes]
    edges = [random.integers(-4, 5, shape) for shape in pairwise(sizes)]
    paths = {
        path: sum(scores[tag] for scores, tag in zip(nodes, path, strict=True))
        + sum(scores[pair] for scores, pair in zip(edges, pairwise(path), strict=True))
        for path in product(*map(range, sizes))
    }
    return Lattice.of(nodes, edges), paths


@given(lattices())
def test_viterbi_equals_enumeration(case):
    lattice, paths = case
    path, score = lattice.viterbi()
    assert score == paths[tuple(path)] == max(paths.values())


@given(lattices(), st.integers(1, 30))
def test_n_best_equals_enumeration(case, n):
    lattice, paths = case
    found = lattice.n_best(n)
    assert [score for _, score in found] == sorted(paths.values(), reverse=True)[:n]
    assert all(paths[tuple(path)] == score for path, score in found)
    assert len({tuple(path) for path, _ in found}) == len(found)


@given(lattices())
def test_marginals_equal_enumeration(case):
    lattice, paths = case
    log_z, starts, tags, probabilities = lattice.marginals()
    total = sum(np.exp(score) for score in paths.values())
    assert log_z == pytest.approx(np.log(total), abs=1e-5)
    for word, (start, end) in enumerate(pairwise(starts)):
        expected = [sum(np.exp(s) for path, s in paths.items() if path[word] == tag) / total for tag in tags[start:end]]
        assert probabilities[start:end] == pytest.approx(expected, abs=1e-5)


def test_long_lattices_do_not_overflow():
    log_z, _, _, probabilities = Lattice.of([[500, 500]] * 2000, [np.zeros((2, 2))] * 1999).marginals()
    assert log_z == pytest.approx(2000 * (500 + np.log(2)))
    assert probabilities == pytest.approx(0.5)
