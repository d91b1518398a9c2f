"""The feature structure as users see it."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import InputError, SettingError
from .feature_printing import format_categories, format_matrix
from .feature_reader import MAX_NESTING, FeatureReader
from .graphs import SLASH, TYPE, Record, Value, Variable, unify_into


class FeatureStructure(Mapping[str, Any]):
    """An immutable, acyclic feature structure, from NLTK's notation or from nested mappings.

    Its values are atoms, `Variable`s and feature structures. A variable's scope is the one structure. `str` gives the
    notation, and two structures are equal when each subsumes the other.
    """

    __slots__ = ("record",)
    record: Record

    def __init__(self, source: str | Mapping[str, Any] = "[]") -> None:
        if not isinstance(source, str):
            self.record = _copy(source, {}, 0)
            return
        reader = FeatureReader(source)
        try:
            self.record = reader.category()
            reader.expect("$", "the end of the structure")
        except ValueError as error:
            raise InputError("<feature structure>", None, str(error)) from None

    @classmethod
    def of_record(cls, record: Record) -> "FeatureStructure":
        """Without copying: `record` must never change again."""
        structure = cls.__new__(cls)
        structure.record = record
        return structure

    @property
    def name(self) -> str | None:
        """The NP of NP[CASE=nom]."""
        name = self.record.get(TYPE)
        return name if isinstance(name, str) else None

    def unify(self, other: "FeatureStructure") -> "FeatureStructure | None":
        """The most general structure that both subsume; None if they clash, or if it would contain itself."""
        result = unify_into([self.record], [(self.record, other.record)])
        return None if result is None else self.of_record(result[0])

    def subsumes(self, other: "FeatureStructure") -> bool:
        """Whether `other` has all the values and re-entrancies that this structure has."""
        images: dict[int, Value] = {}
        pending: list[tuple[Value, Value]] = [(self.record, other.record)]
        while pending:
            general, specific = pending.pop()
            if not isinstance(general, (dict, Variable)) or id(general) in images:
                if not _same(images.get(id(general), general), specific):
                    return False
                continue
            images[id(general)] = specific
            if isinstance(general, dict):
                if not isinstance(specific, dict) or general.keys() - specific.keys() - {SLASH}:
                    return False
                pending += [(general.get(name, False), specific.get(name, False)) for name in {*general, SLASH}]
        return True

    def matrix(self) -> str:
        """The attribute-value matrix, as lines of text."""
        return format_matrix(self.record)

    def __getitem__(self, path: str | tuple[str, ...]) -> Any:
        value: Any = self.record
        for feature in (path,) if isinstance(path, str) else path:
            if not isinstance(value, dict) or feature not in value:
                raise KeyError(path)
            value = value[feature]
        return self.of_record(value) if isinstance(value, dict) else value

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self.record))

    def __len__(self) -> int:
        return len(self.record)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FeatureStructure) and self.subsumes(other) and other.subsumes(self)

    def __hash__(self) -> int:
        return hash(frozenset(item for item in self.record.items() if not isinstance(item[1], (dict, Variable))))

    def __str__(self) -> str:
        return format_categories([self.record])[0]

    def __repr__(self) -> str:
        return f"FeatureStructure({str(self)!r})"


def _same(first: Value, second: Value) -> bool:
    return first is second or (type(first) is type(second) and not isinstance(first, dict) and first == second)


def _copy(value: Any, copies: dict[int, Any], depth: int) -> Any:
    value = value.record if isinstance(value, FeatureStructure) else value
    if value is None or isinstance(value, (str, int, Variable)):
        return value
    if not isinstance(value, Mapping) or not all(isinstance(feature, str) and feature for feature in value):
        raise SettingError(f"a feature's value is a string, an integer, None or a mapping from names, not {value!r}")
    if depth >= MAX_NESTING:
        raise SettingError(f"the mapping contains itself, or is nested deeper than the limit of {MAX_NESTING}")
    if id(value) not in copies:
        kept = ((feature, inner) for feature, inner in value.items() if feature != SLASH or inner is not False)
        copies[id(value)] = {feature: _copy(inner, copies, depth + 1) for feature, inner in kept}
    return copies[id(value)]
