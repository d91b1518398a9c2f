"""Input past a limit is refused, under the fuzzer's caps on time and memory."""

import gzip
import os
import zlib
from random import Random

import pytest
from fuzz.isolation import REFUSED, run_isolated
from fuzz.readers import ReaderTarget
from spacy.vocab import Vocab

from spacy_statnlp.errors import InputError
from spacy_statnlp.formats import text
from spacy_statnlp.pipeline.doc_formats import format_named

pytestmark = pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="the caps need Linux")


def doubling(first, line, last):
    """Forty definitions, each of which uses the one before it twice."""
    return "\n".join([first, *(line.format(new=number + 1, old=number) for number in range(40)), last])


def nested(opening, inner, closing):
    return opening * 2000 + inner + closing * 2000


# The seed whose reader gets the input, the input, and a part of the message.
HOSTILE = {
    "endless line": ("words.tokens", gzip.compress(b"a" * 2**20) * 1000, "longer than the limit"),
    "endless grammar": ("words.lexc", gzip.compress(b"\n" * 2**20) * 10_000, "passes the limit"),
    "deep tree": ("trees.mrg", "(S " * 100_001, "nested deeper"),
    "open weights": ("plain.cfg", "S -> " + "[1" * 200_000, "expected a weight"),
    "deep features": ("features.fcfg", f"S{nested('[A=', 'b', ']')} -> 'a'", "nested deeper"),
    "growing features": ("features.fcfg", "S[A=[L=?x, R=?x]] -> S[A=?x]\nS[A=a] -> 'owls'", "nested deeper"),
    "doubling templates": (
        "features.fcfg",
        doubling("%template T0 [A=a]", "%template T{new} [A=[@T{old}], B=[@T{old}]]", "S[@T40] -> 'a'"),
        "larger than the limit",
    ),
    "deep lexc": ("words.lexc", f"LEXICON Root\n< {nested('[', 'a', ']')} > # ;", "nested deeper"),
    "deep twolc": ("rules.twolc", f'Alphabet a ; Rules "r" a:b => {nested("[", "a", "]")} _ ;', "nested deeper"),
    "exponential automaton": ("rules.rewrite", "?* a ?^40 ;", "grew past the limit"),
    "doubling definitions": (
        "rules.rewrite",
        doubling("define D0 a ;", "define D{new} D{old} D{old} ;", "D40 ;"),
        "grew past the limit",
    ),
    "deep constraint": ("rules.constraints", f"forbid {nested('!(', 'NN', ')')}", "nested more than"),
    "false count": ("model.arpa", "\\data\\\nngram 1=999999999999\n\\1-grams:\n-1 a\n\\end\\", "there are fewer"),
    "far link": ("pairs.links", "0-999999", "limit"),
}


def outcome_of(seed, data, folder):
    target = ReaderTarget(seed, folder)
    data = data if isinstance(data, bytes) else data.encode()
    (outcome,) = run_isolated(lambda _: target.run(data, Random(0)), [seed], seconds=10, megabytes=500)
    return outcome


@pytest.mark.parametrize("name", HOSTILE)
def test_is_refused(name, tmp_path):
    seed, data, message = HOSTILE[name]
    outcome = outcome_of(seed, data, tmp_path)
    assert outcome.verdict == REFUSED and message in outcome.details, outcome


@pytest.mark.parametrize("pack", [zlib.compress, gzip.compress])
def test_a_spacy_file_is_measured_before_it_is_unpacked(pack, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BINARY_SIZE", 10**6)
    (tmp_path / "large.spacy").write_bytes(pack(bytes(10**6 + 1)))
    with pytest.raises(InputError, match=r"large\.spacy.*limit of 1,000,000 bytes"):
        list(format_named("spacy").read(tmp_path / "large.spacy", Vocab()))
