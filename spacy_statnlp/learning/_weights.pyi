import numpy as np
from numpy.typing import NDArray

MAX_OUTPUTS: int

class Weights:
    n_outputs: int
    width: int
    def __init__(self, n_outputs: int) -> None: ...
    def __len__(self) -> int: ...
    def scores(self, keys: NDArray[np.uint32]) -> NDArray[np.float32]: ...
    def to_arrays(
        self, min_weight: float = 0, clock: float = 0
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint16], NDArray[np.uint16], NDArray[np.float32]]: ...
    @staticmethod
    def from_arrays(
        n_outputs: int,
        keys: NDArray[np.uint32],
        counts: NDArray[np.uint16],
        outputs: NDArray[np.uint16],
        values: NDArray[np.float32],
    ) -> Weights: ...
