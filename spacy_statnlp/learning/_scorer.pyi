import numpy as np
from numpy.typing import NDArray

from ._shortcuts import Shortcuts
from ._trainer import Trainer
from ._weights import FeatureRows

class Program:
    n_templates: int
    n_positions: int
    n_values: int
    n_columns: int
    max_arity: int
    def __init__(
        self,
        atoms: list[tuple[int, int, int]],
        templates: list[list[int]],
        offsets: list[int],
        n_values: int,
        n_columns: int,
        shortcuts: list[list[int]],
    ) -> None: ...

class Scorer:
    program: Program
    weights: FeatureRows
    trainer: Trainer | None
    def __init__(
        self,
        program: Program,
        weights: FeatureRows,
        table: NDArray[np.uint32],
        trainer: Trainer | None = None,
        shortcuts: Shortcuts | None = None,
    ) -> None: ...
    def noted(self) -> tuple[NDArray[np.uint32], NDArray[np.int32]]: ...
    def window_keys(self, starts: NDArray[np.int32]) -> NDArray[np.uint32]: ...
