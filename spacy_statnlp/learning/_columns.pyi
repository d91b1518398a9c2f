import numpy as np
from numpy.typing import NDArray

def factorize(values: NDArray[np.uint64]) -> tuple[NDArray[np.uint64], NDArray[np.int32]]: ...
def spread_rows(
    table: NDArray[np.uint32], columns: list[int], by_value: NDArray[np.uint32], ids: NDArray[np.int32]
) -> None: ...
