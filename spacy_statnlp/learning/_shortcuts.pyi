import numpy as np
from numpy.typing import NDArray

class Shortcuts:
    keys: NDArray[np.uint32]
    choices: NDArray[np.int32]
    def __init__(self, keys: NDArray[np.uint32], choices: NDArray[np.int32]) -> None: ...
    @staticmethod
    def of(keys: NDArray[np.uint32], choices: NDArray[np.int32], max_error: float) -> Shortcuts: ...
    def __len__(self) -> int: ...
