import numpy as np
from numpy.typing import NDArray

from ..learning._beam import Beam, TransitionSystem
from ..learning.sentences import Indices

NODE_POSITIONS: tuple[str, ...]
NODE_VALUES: tuple[str, ...]

class DependencySystem(TransitionSystem):
    def __init__(self, label_hashes: NDArray[np.uint32], gold_heads: Indices, gold_labels: Indices) -> None: ...

def parse(beam: Beam, starts: Indices) -> Indices: ...
def parse_all(beam: Beam, first: int, end: int) -> tuple[Indices, list[float]]: ...
def learn(beam: Beam, starts: Indices, order: Indices, early_update: bool, exploration: float) -> float: ...
