"""The word attributes that templates can name, and the table of their hashes that kernels read."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from ._columns import spread_rows
from ._spelling import Spelling, hash_spellings, hash_strings, spell_out
from .sentences import MISSING, Column, Sentences

WordTable = NDArray[np.uint32]

_SPELLINGS: dict[str, tuple[Spelling, int]] = {
    spelling.name.lower(): (spelling, 0) for spelling in Spelling if spelling not in (Spelling.PREFIX, Spelling.SUFFIX)
}
_SPELLINGS |= {f"prefix{size}": (Spelling.PREFIX, size) for size in range(1, 10)}
_SPELLINGS |= {f"suffix{size}": (Spelling.SUFFIX, size) for size in range(1, 10)}
# The columns of `Sentences.given` behind each attribute: the first that has a value for a word supplies it.
_ANNOTATIONS = {
    "tag": ("TAG", "POS"),
    "pos": ("POS", "TAG"),
    "morph": ("MORPH",),
    "lemma": ("LEMMA",),
    "space": ("SPACY",),
}
# A capitalised name is a morphological feature, such as Case or Number[psor].
_FEATURE = re.compile(r"[A-Z][A-Za-z0-9]*(\[[a-z0-9]+\])?")

ATTRIBUTE_SUMMARY = (
    "form, lower, norm, prefix1-9, suffix1-9, shape, capitals, kinds, length, space, tag, pos, morph, lemma, "
    "a morphological feature such as Case"
)


def is_attribute(name: str) -> bool:
    return name in _SPELLINGS or name in _ANNOTATIONS or is_feature(name)


def is_feature(name: str) -> bool:
    return _FEATURE.fullmatch(name) is not None


@lru_cache(maxsize=2**16)
def features_of(morph: str) -> dict[str, str]:
    """`Case=Nom|Number=Sing` as a dict. The result is shared: do not change it."""
    return {name: value for name, _, value in (pair.partition("=") for pair in morph.split("|")) if value}


class Attributes:
    """The columns of a word table. `joined` defines attributes that combine others; `extra` ones come from the task."""

    def __init__(self, names: Sequence[str], joined: Mapping[str, Sequence[str]], extra: Sequence[str]) -> None:
        self.names = list(names)
        self._parts = {name: list(joined.get(name, [name])) for name in names}
        self._spelled = [name for name in names if name in _SPELLINGS and name not in extra]
        parts = {part for parts in self._parts.values() for part in parts} - set(extra)
        sources = (("MORPH",) if is_feature(part) else _ANNOTATIONS.get(part, ()) for part in parts)
        self.reads = tuple(sorted({source for names in sources for source in names}))

    def table(self, sentences: Sentences, extra: Mapping[str, Column] | None = None) -> WordTable:
        """A row of zeros for positions outside the sentence, then a row of attribute hashes for each word."""
        table = np.zeros((sentences.n_words + 1, max(len(self.names), 1)), np.uint32)
        if self._spelled:
            hashes = hash_spellings(sentences.words.values, [_SPELLINGS[name] for name in self._spelled])
            spread_rows(table, list(map(self.names.index, self._spelled)), hashes, sentences.words.ids)
        for index, name in enumerate(self.names):
            if name not in self._spelled:
                column = self.column(name, sentences, extra or {})
                spread_rows(table, [index], hash_strings(column.values)[:, None], column.ids)
        return table

    def column(self, name: str, sentences: Sentences, extra: Mapping[str, Column]) -> Column:
        """The strings behind one column of the table."""
        parts = [_simple_column(part, sentences, extra) for part in self._parts[name]]
        if len(parts) == 1:
            return parts[0]
        joined = Column.zipped(parts)
        return Column(list(map("+".join, joined.values)), joined.ids)


def _simple_column(name: str, sentences: Sentences, extra: Mapping[str, Column]) -> Column:
    if name in extra:
        return extra[name]
    if name in _SPELLINGS:
        return Column(spell_out(sentences.words.values, *_SPELLINGS[name]), sentences.words.ids)
    if is_feature(name):
        morphs = sentences.input("MORPH")
        return morphs.map(partial(_feature_value, name))
    column, *substitutes = map(sentences.input, _ANNOTATIONS[name])
    if name == "space":
        return column.map(str)
    for substitute in substitutes:
        if MISSING in column.values:
            column = column.where(column.present(), substitute)
    return column


def _feature_value(name: str, morph: str) -> str:
    return features_of(morph).get(name, MISSING)
