"""Runs each target for its share of the time, and reports each fault once."""

import argparse
import os
import time
from collections import Counter
from contextlib import closing
from fnmatch import fnmatch
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from .isolation import ACCEPTED, run_isolated
from .models import ModelTarget
from .readers import USES, ReaderTarget
from support.tiny_models import RECIPES

TARGETS = dict.fromkeys(USES, ReaderTarget) | dict.fromkeys(RECIPES, ModelTarget)


def outcomes(name, target, cases, seconds=5.0):
    """A case is a number, which with the target's name seeds all its choices. Case 0 is the unchanged input."""

    def attempt(case):
        random = Random(f"{name} {case}")
        target.run(target.mutated(random)[0] if case else target.original(), random)

    return run_isolated(attempt, cases, seconds)


def fuzz(name, folder, options):
    """Print the target's findings, and return their number."""
    target, verdicts, n_findings = TARGETS[name](name, folder), Counter(), 0
    cases, deadline = range(options.first, options.first + options.cases), time.monotonic() + options.seconds
    with closing(outcomes(name, target, cases, options.patience)) as results:
        for outcome in results:
            verdicts[outcome.verdict] += 1
            is_refused_seed = outcome.case == 0 and outcome.verdict != ACCEPTED
            if is_refused_seed or (outcome.is_finding and verdicts[outcome.verdict] == 1):
                n_findings += 1
                data, change = target.mutated(Random(f"{name} {outcome.case}"))
                options.output.mkdir(parents=True, exist_ok=True)
                (options.output / f"{outcome.case}.{name}").write_bytes(data)
                print(f"FINDING {name} case {outcome.case}: {outcome.verdict}\n  {change}\n{outcome.details}")
            if time.monotonic() > deadline:
                break
    print(f"{name}: {sum(verdicts.values())} cases, {verdicts[ACCEPTED]} accepted, {n_findings} findings", flush=True)
    return n_findings


def main():
    parser = argparse.ArgumentParser(description="Fuzz the readers and the model files.", epilog=" ".join(TARGETS))
    parser.add_argument("patterns", nargs="*", default=["*"], help="targets, with wildcards (default: all)")
    parser.add_argument("--seconds", type=float, default=10, help="time for each target")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--cases", type=int, default=10**9, help="at most this many cases for each target")
    parser.add_argument("--patience", type=float, default=10, help="CPU seconds after which a case counts as a hang")
    parser.add_argument("--output", type=Path, default=Path("build/fuzz/findings"), help="where failing inputs go")
    options = parser.parse_args()
    names = [name for name in TARGETS if any(fnmatch(name, pattern) for pattern in options.patterns)]
    if not names:
        parser.error("no target has such a name")
    with TemporaryDirectory() as folder:
        n_findings = sum(fuzz(name, Path(folder), options) for name in names)
    print(f"{n_findings} findings in {sum(os.times()[:4]):.0f} CPU seconds")
    return int(n_findings > 0)
