"""Runs cases in a child process, so that a crash, a hang or a flood of memory is a finding like any other."""

import faulthandler
import multiprocessing
import os
import re
import signal
import sys
import tempfile
import traceback
import warnings
from pathlib import Path
from typing import NamedTuple

from spacy_statnlp.errors import StatNLPError

ACCEPTED, REFUSED = "accepted", "refused"


class Outcome(NamedTuple):
    """`verdict` is ACCEPTED, REFUSED, or a line that is the same for cases with the same fault."""

    case: object
    verdict: str
    details: str = ""

    @property
    def is_finding(self):
        return self.verdict not in (ACCEPTED, REFUSED)


def run_isolated(attempt, cases, seconds=5.0, megabytes=1000):
    """The outcome of attempt(case) for each of a sequence. Each may use `seconds` of CPU time and that much memory."""
    context, done = multiprocessing.get_context("fork"), 0
    while done < len(cases):
        receiver, sender = context.Pipe(duplex=False)
        with tempfile.TemporaryFile("w+", errors="replace") as log, receiver:
            child = context.Process(target=_work, args=(attempt, cases[done:], seconds, sender, log))
            child.start()
            sender.close()
            try:
                for verdict, details in _reports(child, receiver, log, megabytes):
                    if done < len(cases):
                        yield Outcome(cases[done], verdict, details)
                    done += 1
            finally:
                child.kill()
                child.join()


def _reports(child, receiver, log, megabytes):
    """What the child sends, and last how it ended."""
    # The cap is on resident memory, since AddressSanitizer reserves terabytes of addresses.
    cap, is_flooded = _resident_megabytes(os.getpid()) + megabytes, False
    try:
        while True:
            if receiver.poll(0.05):
                yield receiver.recv()
            if not is_flooded and _resident_megabytes(child.pid) > cap:
                is_flooded = True
                os.kill(child.pid, signal.SIGPROF)
    except EOFError:
        child.join()
    log.seek(0)
    details = log.read()
    cause = "out of memory" if is_flooded else "out of time" if child.exitcode == -signal.SIGPROF else "crash"
    place = re.search(r"SUMMARY: (.*)", details) or re.search(r'File ".*spacy_statnlp/(.*)", line', details)
    yield f"{cause} at {place[1] if place else 'an unknown place'}", details[:3000]


def _resident_megabytes(pid):
    try:
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
    except OSError:
        return 0


def _work(attempt, cases, seconds, sender, log):
    os.dup2(log.fileno(), 2)
    faulthandler.enable(log)
    faulthandler.register(signal.SIGPROF, log, chain=True)
    warnings.simplefilter("ignore")
    # A failed bounds check in a `noexcept` function cannot be raised, only reported.
    unraised = []
    sys.unraisablehook = lambda report: unraised.append(f"{report.exc_value!r} in {report.object}")
    sys.excepthook = lambda *_: None
    for case in cases:
        unraised.clear()
        signal.setitimer(signal.ITIMER_PROF, seconds)
        try:
            attempt(case)
            report = ACCEPTED, ""
        except StatNLPError as error:
            report = REFUSED, str(error)[:500]
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            frame = next((frame for frame in frames[::-1] if "spacy_statnlp" in frame.filename), frames[-1])
            place = f"{frame.filename.rpartition('spacy_statnlp/')[2]}:{frame.lineno}"
            report = f"{type(error).__name__} at {place}", "".join(traceback.format_exception(error, limit=-4))[-1500:]
        sender.send((unraised[0], "") if unraised else report)
