from ._scorer import Scorer

class TransitionSystem:
    n_moves: int

class Beam:
    system: TransitionSystem
    scorer: Scorer
    width: int
    threshold: float
    def __init__(self, system: TransitionSystem, scorer: Scorer, width: int, threshold: float = ...) -> None: ...
