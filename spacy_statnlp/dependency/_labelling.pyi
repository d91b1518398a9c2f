import numpy as np
from numpy.typing import NDArray

from ..learning._scorer import Scorer
from ..learning.sentences import Indices

POSITIONS: tuple[str, ...]
VALUES: tuple[str, ...]

class Labelling:
    def __init__(
        self, scorer: Scorer, plain: Indices, label_hashes: NDArray[np.uint32], heads: Indices, starts: Indices
    ) -> None: ...
    def label(self) -> Indices: ...
    def learn(self, gold: Indices, order: Indices) -> float: ...
    def note_gold(self, gold: Indices, sentences: Indices) -> None: ...
