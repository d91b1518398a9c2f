from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..learning._beam import Beam, TransitionSystem
from ..learning.sentences import Indices

_Token = TypeVar("_Token")

ATTRIBUTES: tuple[str, ...]
VALUES: tuple[str, ...]
FOLLOWERS: tuple[str, ...]
IN_EVERY_FOLD: int

def chunks_of(text: str) -> list[tuple[int, int, int]]: ...
def split_text(
    text: str,
    caches: list[dict[str, list[_Token]]],
    segment: Callable[[list[tuple[str, int]]], dict[tuple[str, int], list[_Token]]],
) -> tuple[list[_Token], list[bool]]: ...

class Dictionary:
    def __init__(self, words: list[str], folds: list[int]) -> None: ...

class CharacterTable:
    table: NDArray[np.uint32]
    def __init__(
        self,
        classes: NDArray[np.uint32],
        starts: Indices,
        followers: Indices,
        folds: Indices | None,
        dictionary: Dictionary,
        columns: list[int],
        names: dict[int, str] | None = None,
    ) -> None: ...

class Gaps(TransitionSystem):
    def __init__(self, characters: CharacterTable, gold: Indices | None = None) -> None: ...

def find_words(beam: Beam) -> list[list[int]]: ...
def learn_words(beam: Beam, pieces: Indices) -> float: ...
