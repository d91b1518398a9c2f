import numpy as np
from numpy.typing import NDArray

from ..learning._scorer import Scorer
from ..learning.sentences import Indices

def find_starts(scorer: Scorer, documents: Indices, given: Indices) -> NDArray[np.float32]: ...
def learn_starts(scorer: Scorer, documents: Indices, gold: Indices, order: Indices) -> float: ...
