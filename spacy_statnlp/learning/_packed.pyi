import numpy as np
from numpy.typing import NDArray

from ._weights import FeatureRows, WeightArrays

class PackedWeights(FeatureRows):
    def __init__(
        self,
        n_outputs: int,
        keys: NDArray[np.uint32],
        counts: NDArray[np.uint16],
        outputs: NDArray[np.uint16],
        values: NDArray[np.float16],
        is_portable: bool = False,
    ) -> None: ...
    def __len__(self) -> int: ...
    def to_arrays(self) -> WeightArrays: ...
