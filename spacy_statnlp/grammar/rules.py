"""The one grammar type: rules as plain arrays, with or without weights."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import SettingError
from ..formats.model_file import State, checked_array, checked_offsets, checked_strings, require


@dataclass(frozen=True, slots=True)
class Terminal:
    """A word on the right of a rule. A plain string there is a nonterminal."""

    text: str


class Rule(NamedTuple):
    lhs: str
    rhs: tuple[str | Terminal, ...]
    weight: float | None = None


@dataclass(frozen=True, eq=False)
class Grammar:
    """A context-free grammar. Iterating gives its `Rule`s in order.

    Symbol s is `nonterminals[s]`, or from there on `terminals[s - len(nonterminals)]`; the start symbol is 0.
    Rule r rewrites `lhs[r]` as `rhs[offsets[r]:offsets[r + 1]]`.
    """

    nonterminals: list[str]
    terminals: list[str]
    lhs: NDArray[np.int32]
    rhs: NDArray[np.int32]
    offsets: NDArray[np.int32]
    weights: NDArray[np.float64] | None = None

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
        symbols = dict.fromkeys([left[0] if start is None else start, *left, *right])
        nonterminals = [symbol for symbol in symbols if isinstance(symbol, str)]
        terminals = [symbol for symbol in symbols if isinstance(symbol, Terminal)]
        number = {symbol: index for index, symbol in enumerate([*nonterminals, *terminals])}.__getitem__
        return cls(
            nonterminals,
            [terminal.text for terminal in terminals],
            np.fromiter(map(number, left), np.int32),
            np.fromiter(map(number, right), np.int32),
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
        return isinstance(other, Grammar) and self.start == other.start and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<Grammar of {len(self):,} rules for {self.start}>"

    def to_state(self) -> State:
        names = ("nonterminals", "terminals", "lhs", "rhs", "offsets", "weights")
        return {name: getattr(self, name) for name in names}

    @classmethod
    def from_state(cls, state: State) -> "Grammar":
        """The checked inverse of `to_state`; call it inside `ModelFormat.loading`."""
        nonterminals, terminals = checked_strings(state["nonterminals"]), checked_strings(state["terminals"])
        lhs = checked_array(state["lhs"], np.int32, within=(0, len(nonterminals)))
        require(len(lhs), "a grammar needs a rule")
        rhs = checked_array(state["rhs"], np.int32, within=(0, len(nonterminals) + len(terminals)))
        weights = None if state["weights"] is None else checked_array(state["weights"], np.float64, (len(lhs),))
        require(weights is None or ((weights >= 0) & (weights < np.inf)).all(), "weights must be finite, not negative")
        return cls(nonterminals, terminals, lhs, rhs, checked_offsets(state["offsets"], len(rhs), len(lhs)), weights)
