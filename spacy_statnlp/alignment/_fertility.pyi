import numpy as np
from numpy.typing import NDArray

from ._positions import Inference
from .corpus import Floats

MAX_WORDS: int
N_FERTILITIES: int

class Model3(Inference):
    def __init__(
        self,
        table: Floats,
        null_probability: float,
        counts: NDArray[np.int64] | None,
        fertility_table: Floats,
        fertility_counts: NDArray[np.int64] | None,
        beam: float,
        climbs: bool,
    ) -> None: ...

class Model4(Model3): ...
class Model5(Model4): ...
