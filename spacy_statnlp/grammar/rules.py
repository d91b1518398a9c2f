"""The one grammar type: rules as plain arrays, with or without weights."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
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
        builder = GrammarBuilder()
        for lhs, rhs, weight in rules:
            builder.add(builder.nonterminal(lhs), list(map(builder.symbol, rhs)), weight)
        if "" in builder.nonterminals:
            raise SettingError("a nonterminal needs a name")
        return builder.build(start)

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
        require(len(lhs) and all(nonterminals), "a grammar needs a rule, and each nonterminal a name")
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


class GrammarBuilder:
    """Collects rules as flat lists of numbers, which is much faster than making a `Rule` of each."""

    def __init__(self) -> None:
        self.nonterminals: dict[str, int] = {}
        self.terminals: dict[str, int] = {}
        self.lhs: list[int] = []
        self.rhs: list[int] = []
        self.offsets = [0]
        self.weights: list[float | None] = []

    def nonterminal(self, name: str) -> int:
        return self.nonterminals.setdefault(name, len(self.nonterminals))

    def terminal(self, text: str) -> int:
        return self.terminals.setdefault(text, ~len(self.terminals))

    def symbol(self, symbol: str | Terminal) -> int:
        return self.nonterminal(symbol) if isinstance(symbol, str) else self.terminal(symbol.text)

    def add(self, lhs: int, rhs: list[int], weight: float | None) -> None:
        self.lhs.append(lhs)
        self.rhs += rhs
        self.offsets.append(len(self.rhs))
        self.weights.append(weight)

    def build(self, start: str | None) -> Grammar:
        """Symbols are numbered as they first occur: the start, left sides, right sides. A missing weight is 0."""
        first = self.lhs[0] if start is None else self.nonterminal(start)
        used = np.fromiter(dict.fromkeys([first, *self.lhs, *self.rhs]), np.int32)
        nonterminals, terminals = used[used >= 0], used[used < 0]
        numbers = np.zeros(len(self.nonterminals) + len(self.terminals), np.int32)
        numbers[np.append(nonterminals, terminals)] = np.arange(len(used))
        is_weighted = self.weights.count(None) < len(self.weights)
        return Grammar(
            list(map(list(self.nonterminals).__getitem__, nonterminals.tolist())),
            list(map(list(self.terminals).__getitem__, (~terminals).tolist())),
            numbers[self.lhs],
            numbers[self.rhs],
            np.array(self.offsets, np.int32),
            np.array([weight or 0 for weight in self.weights], np.float64) if is_weighted else None,
        )
