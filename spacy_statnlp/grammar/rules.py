"""The one grammar type: rules as plain arrays, with or without weights."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import SettingError
from ..formats.model_file import State, checked_array, checked_offsets, checked_strings, require
from .feature_printing import format_categories
from .feature_reader import read_categories
from .graphs import Record

# The only nonterminal in the backbone of a feature grammar that has a category without a fixed name.
ANY_CATEGORY = "?"


@dataclass(frozen=True, slots=True)
class Terminal:
    """A word on the right of a rule. A plain string there is a nonterminal."""

    text: str


class Rule(NamedTuple):
    lhs: str
    rhs: tuple[str | Terminal, ...]
    weight: float | None = None


@dataclass(frozen=True, eq=False)
class Features:
    """The categories of a feature grammar: its start, and for each rule the mother and the nonterminal daughters."""

    start: Record
    rules: list[tuple[Record, ...]]

    def to_texts(self) -> list[str]:
        return [" ".join(format_categories(categories)) for categories in ((self.start,), *self.rules)]


@dataclass(frozen=True, eq=False)
class Grammar:
    """A context-free grammar, or the backbone of one with `features`. Iterating gives its `Rule`s in order.

    Symbol s is `nonterminals[s]`, or from there on `terminals[s - len(nonterminals)]`; the start symbol is 0.
    Rule r rewrites `lhs[r]` as `rhs[offsets[r]:offsets[r + 1]]`.
    """

    nonterminals: list[str]
    terminals: list[str]
    lhs: NDArray[np.int32]
    rhs: NDArray[np.int32]
    offsets: NDArray[np.int32]
    weights: NDArray[np.float64] | None = None
    features: Features | None = None

    @classmethod
    def from_rules(cls, rules: Iterable[Rule], start: str | None = None) -> "Grammar":
        """`start` defaults to the left side of the first rule. Either every rule has a weight, or none."""
        rules = list(rules)
        if not rules:
            raise SettingError("a grammar needs at least one rule")
        weights = [rule.weight for rule in rules if rule.weight is not None]
        if weights and (len(weights) < len(rules) or not all(0 <= weight < np.inf for weight in weights)):
            raise SettingError("if one rule has a weight, every rule needs one that is finite and not negative")
        left, right = [rule.lhs for rule in rules], [symbol for rule in rules for symbol in rule.rhs]
        names = [left[0] if start is None else start, *left, *(part for part in right if isinstance(part, str))]
        nonterminals = dict(zip(dict.fromkeys(names), count()))
        words = dict.fromkeys([part.text for part in right if not isinstance(part, str)])
        terminals = dict(zip(words, count(len(nonterminals))))
        return cls(
            list(nonterminals),
            list(terminals),
            np.fromiter(map(nonterminals.__getitem__, left), np.int32),
            np.array([nonterminals[part] if isinstance(part, str) else terminals[part.text] for part in right], "i"),
            np.cumsum([0, *(len(rule.rhs) for rule in rules)], dtype=np.int32),
            np.array(weights, np.float64) if weights else None,
        )

    @property
    def start(self) -> str:
        return self.nonterminals[0]

    @cached_property
    def symbols(self) -> list[str | Terminal]:
        return [*self.nonterminals, *map(Terminal, self.terminals)]

    def __len__(self) -> int:
        return len(self.lhs)

    def __getitem__(self, index: int) -> Rule:
        index = range(len(self))[index]
        rhs = self.rhs[self.offsets[index] : self.offsets[index + 1]].tolist()
        weight = None if self.weights is None else float(self.weights[index])
        return Rule(self.nonterminals[self.lhs[index]], tuple(self.symbols[symbol] for symbol in rhs), weight)

    def __iter__(self) -> Iterator[Rule]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grammar) and self._contents() == other._contents()

    def _contents(self) -> tuple[object, ...]:
        return self.start, list(self), self.features and self.features.to_texts()

    def __repr__(self) -> str:
        return f"<Grammar of {len(self):,} rules for {self.start}>"

    def to_state(self) -> State:
        names = ("nonterminals", "terminals", "lhs", "rhs", "offsets", "weights")
        return {name: getattr(self, name) for name in names} | {"features": self.features and self.features.to_texts()}

    @classmethod
    def from_state(cls, state: State) -> "Grammar":
        """The checked inverse of `to_state`; call it inside `ModelFormat.loading`."""
        nonterminals, terminals = checked_strings(state["nonterminals"]), checked_strings(state["terminals"])
        lhs = checked_array(state["lhs"], np.int32, within=(0, len(nonterminals)))
        require(len(lhs), "a grammar needs a rule")
        rhs = checked_array(state["rhs"], np.int32, within=(0, len(nonterminals) + len(terminals)))
        weights = None if state["weights"] is None else checked_array(state["weights"], np.float64, (len(lhs),))
        require(weights is None or ((weights >= 0) & (weights < np.inf)).all(), "weights must be finite, not negative")
        offsets, features = checked_offsets(state["offsets"], len(rhs), len(lhs)), None
        if state["features"] is not None:
            (start,), *rules = map(read_categories, checked_strings(state["features"]))
            n_daughters = np.diff(np.append(0, np.cumsum(rhs < len(nonterminals)))[offsets])
            require(list(map(len, rules)) == (n_daughters + 1).tolist(), "each nonterminal needs its features")
            features = Features(start, rules)
        return cls(nonterminals, terminals, lhs, rhs, offsets, weights, features)
