from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ..learning.sentences import Indices, Mask
from .brill_rules import View
from .guesser import Guesses

MAX_CONDITIONS: int

class Kind(IntEnum):
    CHANGE = 0
    FORCE = 1
    ADD = 2

class Source(IntEnum):
    WORD = 0
    TAG = 1
    CHARACTER = 2

class Tagging:
    def __init__(self, view: View, starts: Indices, guesses: Guesses, tags: Indices, is_immediate: bool) -> None: ...
    def apply(self, rules: NDArray[np.uint32], gold: Indices | None = None, price: int = 1) -> Mask: ...
    def added_entries(self) -> Mask: ...

class RuleFinder:
    def __init__(
        self, tagging: Tagging, gold: Indices, templates: list[list[int]], kind: Kind, price: int, min_gain: int
    ) -> None: ...
    def learn_rule(self) -> tuple[list[int], int, int] | None: ...
