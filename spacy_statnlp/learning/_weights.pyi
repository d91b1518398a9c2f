from collections.abc import Sized

import numpy as np
from numpy.typing import NDArray

MAX_OUTPUTS: int

WeightArrays = tuple[NDArray[np.uint32], NDArray[np.uint16], NDArray[np.uint16], NDArray[np.float32]]

def check_arrays(n_outputs: int, keys: Sized, counts: Sized, outputs: Sized, values: Sized) -> None: ...

class FeatureRows:
    n_outputs: int
    width: int
    def scores(self, keys: NDArray[np.uint32]) -> NDArray[np.float32]: ...

class Weights(FeatureRows):
    def __init__(self, n_outputs: int) -> None: ...
    def __len__(self) -> int: ...
    def to_arrays(self, min_weight: float = 0, clock: float = 0) -> WeightArrays: ...
    @staticmethod
    def from_arrays(
        n_outputs: int,
        keys: NDArray[np.uint32],
        counts: NDArray[np.uint16],
        outputs: NDArray[np.uint16],
        values: NDArray[np.float32],
    ) -> Weights: ...
