"""The fuzzer sees each kind of fault, and its seeds reach past the readers' first checks."""

import os
import signal
import time
from random import Random

import numpy as np
import pytest
from fuzz.campaign import outcomes
from fuzz.isolation import ACCEPTED, REFUSED, run_isolated
from fuzz.mutation import mutate_state
from fuzz.readers import USES, ReaderTarget

from spacy_statnlp.errors import LimitError

pytestmark = pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="the fuzzer needs Linux")


class Unraisable:
    def __del__(self):
        raise IndexError("out of bounds")


def misbehave(fault):
    if fault == "refusal":
        raise LimitError("too long")
    if fault == "exception":
        raise KeyError("x")
    if fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "unraisable":
        Unraisable()
    if fault == "flood":
        held = np.ones(300 * 2**20, np.uint8)
        while held.any():
            time.sleep(0.1)
    while fault == "hang":
        pass


def test_every_fault_is_a_finding_and_the_next_case_runs():
    expected = {
        "refusal": REFUSED,
        "exception": "KeyError",
        "crash": "crash",
        "hang": "out of time",
        "flood": "out of memory",
        "unraisable": "IndexError",
        "none": ACCEPTED,
    }
    found = list(run_isolated(misbehave, list(expected), seconds=1, megabytes=40))
    assert {case: verdict[: len(expected[case])] for case, verdict, _ in found} == expected


def test_a_mutation_is_seeded_and_leaves_the_state_alone():
    state = {"names": ["a", "b"], "ids": np.arange(2), "inner": {"size": 2}}
    changes = [[mutate_state(state, Random(seed))[1] for seed in range(200)] for _ in range(2)]
    assert changes[0] == changes[1] and len(set(changes[0])) > 50
    assert (state["names"], state["ids"].tolist(), state["inner"]) == (["a", "b"], [0, 1], {"size": 2})


@pytest.mark.parametrize("name", USES)
def test_a_seed_is_accepted_and_its_first_mutants_do_no_harm(name, tmp_path):
    seed, *mutants = outcomes(name, ReaderTarget(name, tmp_path), range(4))
    assert seed.verdict == ACCEPTED, seed
    assert not [mutant for mutant in mutants if mutant.is_finding]
