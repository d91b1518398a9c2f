import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_statnlp.errors import SettingError
from spacy_statnlp.learning.loglinear import BATCH_TRAINERS, BatchTrainer, approximate_gains, events_of


def events(keys, gold, outputs, cutoff=1):
    """Every event has a row for each of `outputs`."""
    n_events, n_rows = len(gold), len(outputs)
    starts = np.arange(n_events + 1, dtype=np.int32) * n_rows
    rows = np.tile(np.int32(outputs).reshape(n_rows, -1), (n_events, 1))
    return events_of(np.uint32(keys), starts, rows, starts[:-1] + np.int32(gold), np.zeros(len(rows)), cutoff)


def random_events(seed, n_events=40):
    random = np.random.default_rng(seed)
    keys = random.integers(0, 4, (n_events, 3)) * [1, 5, 25]
    return keys, random.integers(0, 3, n_events), [[0, 3], [1, 3], [2, -1]]


@pytest.mark.parametrize("name", BATCH_TRAINERS)
def test_the_constrained_die(name):
    die, _ = events([[1]] * 10, [3, 3, 3, 3, 5, 5, 0, 0, 0, 1], [-1, -1, -1, 0, -1, 1])
    probabilities = die.expect(BatchTrainer(name, l2=0, iterations=500, tolerance=0).fit(die))[2]
    assert probabilities[:6] == pytest.approx([0.1, 0.1, 0.1, 0.4, 0.1, 0.2], abs=1e-5)


@pytest.mark.parametrize("name", BATCH_TRAINERS)
def test_every_trainer_reaches_the_regularised_optimum(name):
    problem, _ = events(*random_events(0))
    weights = BatchTrainer(name, l2=1, iterations=1000, tolerance=1e-13).fit(problem)
    assert problem.observed - problem.expect(weights)[1] == pytest.approx(weights, abs=1e-3)


@given(st.integers(0, 1000), st.integers(1, 3))
def test_rows_have_the_features_that_pass_the_cutoff(seed, cutoff):
    keys, gold, outputs = random_events(seed, 12)
    problem, features = events(keys, gold, outputs, cutoff)
    seen = [(key, output) for row, choice in zip(keys, gold, strict=True) for key in row for output in outputs[choice]]
    for row in range(len(problem.priors)):
        found = problem.features[problem.feature_starts[row] : problem.feature_starts[row + 1]]
        pairs = [(key, output) for key in keys[row // 3] for output in outputs[row % 3] if key and output >= 0]
        assert sorted(zip(features.keys[found], features.outputs[found], strict=True)) == sorted(
            pair for pair in pairs if seen.count(pair) >= cutoff
        )


def test_the_approximate_gain_is_that_of_the_best_single_step():
    problem, _ = events(*random_events(1))
    base = problem.expect(np.zeros(problem.n_features))[0]
    for gain, alone in zip(
        approximate_gains(problem, np.zeros(problem.n_features), 1), np.eye(problem.n_features), strict=True
    ):
        best = max(problem.expect(step * alone)[0] - step**2 / 2 for step in np.linspace(-2, 2, 81))
        assert gain == pytest.approx(best - base, abs=0.01)


def test_selection_keeps_the_signal_and_stops_before_the_noise():
    random = np.random.default_rng(0)
    signal = random.integers(0, 2, 600)
    gold = np.where(random.random(600) < 0.8, signal, 1 - signal)
    problem, features = events(np.stack([signal + 1, random.integers(10, 210, 600)], axis=1), gold, [0, 1])
    chosen = BatchTrainer(l2=0.1).select(problem.between(0, 400), problem.between(400, 600))
    assert {1, 2} <= set(features.keys[chosen])
    assert chosen.sum() < problem.n_features / 4


def test_refuses_an_unknown_trainer():
    with pytest.raises(SettingError, match="lbfgs, gis, iis"):
        BatchTrainer("newton")
