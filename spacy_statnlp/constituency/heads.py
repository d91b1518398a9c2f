"""Head-percolation tables: which child of a phrase is its head."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

from ..errors import InputError
from ..formats.model_file import checked_strings
from ..formats.text import Source, read_lines, source_name

_DIRECTIONS = {"left": True, "right": False}

# After Collins's thesis, with the labels of later treebanks and wildcards for related tagsets.
ENGLISH = """
ADJP    left   JJ|JJR|JJS ADJP VBN|VBG NNS|NN QP $ ADVP NP|NML DT FW RB* SBAR
ADVP    right  RB|RBR|RBS FW ADVP TO CD JJ* IN NP NN
CONJP   right  CC RB IN
FRAG    left
INTJ    left
LST     right  LS :
NAC     left   NN*|NP|NAC|NML EX $ CD QP PRP VBG JJ*|ADJP FW
NML     right  N*
NML     right  CD JJ*|QP
NP      right  NN*|NX|NR|NT|NOUN|PROPN|POS|JJR
NP      left   NP
NP      right  NML $|ADJP|PRN CD JJ|JJS|RB|QP
NX      right  NN*|NX
PP      left   IN|TO|P|ADP VBG VBN RP FW PP
PRN     left   S* NP VP PP
PRT     right  RP
QP      left   $ IN NNS NN JJ RB DT CD QP JJR JJS
RRC     right  VP NP ADVP ADJP PP
S       left   TO VP V* S SBAR ADJP UCP NP
SBAR    left   WHNP WHPP WHADVP WHADJP IN DT S SQ SINV SBAR FRAG
SBARQ   left   SQ S SINV SBARQ FRAG
SINV    left   VBZ|VBD|VBP|VB MD VP S SINV ADJP NP
SQ      left   VBZ|VBD|VBP|VB MD VP SQ
UCP     left
VP      left   TO VB*|MD|VV|VA|VC|VE|V|VERB|AUX VP ADJP NN|NNS NP
WHADJP  left   CC WRB JJ ADJP
WHADVP  right  CC WRB
WHNP    left   WDT WP WP$ WHADJP WHPP WHNP
WHPP    left   IN TO FW
"""


class _Choice(NamedTuple):
    from_left: bool
    patterns: list[str]

    def matches(self, category: str) -> bool:
        return any(
            category.startswith(pattern[:-1]) if pattern.endswith("*") else category == pattern
            for pattern in self.patterns
        )


@dataclass(frozen=True, eq=False)
class HeadRules:
    """A line `LABEL left|right CATEGORY ...` seeks each category in turn, from that end of the phrase.

    `A|B` seeks either and `N*` any that starts with N. A label's lines are tried in order.
    """

    lines: list[str]
    choices: dict[str, list[_Choice]]

    @classmethod
    def read(cls, source: Source | None, encoding: str | None = None) -> HeadRules:
        """The table in a file, or the English one for None."""
        return _english() if source is None else cls._parse(read_lines(source, encoding), source_name(source))

    @classmethod
    def from_lines(cls, lines: Sequence[str]) -> HeadRules:
        return cls._parse(enumerate(checked_strings(lines), 1), "<head rules>")

    @classmethod
    def _parse(cls, lines: Iterable[tuple[int, str]], name: str) -> HeadRules:
        rules = cls([], {})
        for number, line in lines:
            label, *fields = line.split() or ["#"]
            if label.startswith("#"):
                continue
            if not fields or fields[0] not in _DIRECTIONS:
                raise InputError(name, number, "expected a label, then 'left' or 'right', then categories")
            rules.lines.append(" ".join([label, *fields]))
            choices = [_Choice(_DIRECTIONS[fields[0]], field.split("|")) for field in fields[1:]]
            rules.choices.setdefault(label, []).extend(choices or [_Choice(_DIRECTIONS[fields[0]], [])])
        return rules

    @lru_cache(maxsize=2**16)  # noqa: B019
    def preference(self, label: str, category: str, is_word: bool, is_punctuation: bool) -> tuple[int, bool]:
        """(rank, from_left). The head is the child of lowest rank, and of several the first from that end.

        Where the table is silent: a word whose tag starts as the label does (N in NP), a phrase of the same label, a
        verb or its phrase, and then anything but punctuation.
        """
        choices = self.choices.get(label, [])
        for rank, choice in enumerate(choices):
            if choice.matches(category):
                return rank, choice.from_left
        if choices:
            return len(choices) + is_punctuation, choices[-1].from_left
        tests = (is_word and category[:1] == label[:1], category == label, category[:1] in "Vv", True)
        return len(tests) if is_punctuation else tests.index(True), True


@cache
def _english() -> HeadRules:
    return HeadRules.from_lines(ENGLISH.splitlines())
