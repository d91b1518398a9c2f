"""What can be chosen about an aligner."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..errors import SettingError

POSITION_MODELS = ("ibm1", "ibm2", "diagonal", "hmm")
FERTILITY_MODELS = ("ibm3", "ibm4", "ibm5")
DIRECTIONS = ("forward", "reverse")

_STAGE = re.compile(r"(\w+):([1-9][0-9]{0,3})")
_BACKOFF = re.compile(r"(prefix|suffix)[1-9][0-9]?|lemma|shape")
_RANGES = {
    "smoothing": (1e-6, math.inf),
    "discount": (0, 1),
    "spelling_weight": (0, 15),
    "dictionary_weight": (0, 15),
    "null_probability": (1e-6, 0.9),
    "jump_words": (0, 10_000),
    "word_classes": (1, 64),
}


@dataclass(frozen=True)
class AlignerSettings:
    """docs/alignment.md explains each of these."""

    schedule: str = "ibm1:2 hmm:3"
    agreement: bool = True
    fold_case: bool = True
    backoff: Sequence[str] = ("prefix5", "prefix4", "prefix3", "shape")
    smoothing: float = 4.0
    discount: float = 1.0
    spelling_weight: float = 9.0
    dictionary_weight: float = 5.0
    null_probability: float = 0.1
    jump_words: int = 100
    word_classes: int = 16
    attach_function_words: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "backoff", tuple(self.backoff))
        if self.stages[0][0] in FERTILITY_MODELS:
            raise SettingError(f"the schedule must start with one of {', '.join(POSITION_MODELS)}, to climb from")
        for name in self.backoff:
            if not _BACKOFF.fullmatch(name):
                raise SettingError(f"cannot back off to {name!r}; choose from: prefixN, suffixN, lemma, shape")
        for name, (lowest, highest) in _RANGES.items():
            value = getattr(self, name)
            if not (lowest <= value <= highest and math.isfinite(value)):
                raise SettingError(f"{name} must be from {lowest:g} to {highest:g}, not {value!r}")

    @classmethod
    def plain(cls, schedule: str = "ibm1:5 hmm:5", **changes: Any) -> AlignerSettings:
        """The models of the textbook: each direction on its own, on whole words, with a mild sparse prior."""
        textbook = cls(
            schedule,
            agreement=False,
            backoff=(),
            smoothing=1.0,
            discount=0.4,
            spelling_weight=0,
            jump_words=0,
            attach_function_words=False,
        )
        return replace(textbook, **changes)

    @property
    def stages(self) -> list[tuple[str, int]]:
        """(model, iterations), in order."""
        stages = []
        for stage in self.schedule.replace(",", " ").split() or [""]:
            match = _STAGE.fullmatch(stage)
            if not match or match[1] not in POSITION_MODELS + FERTILITY_MODELS:
                raise SettingError(
                    f"{stage!r} in the schedule is not MODEL:ITERATIONS, as in 'ibm1:5 hmm:5'; "
                    f"the models are: {', '.join(POSITION_MODELS + FERTILITY_MODELS)}"
                )
            stages.append((match[1], int(match[2])))
        return stages


def given_side(direction: str) -> int:
    """0 if the direction explains the target by the source, and 1 if the source by the target."""
    if direction not in DIRECTIONS:
        raise SettingError(f"the direction must be forward or reverse, not {direction!r}")
    return DIRECTIONS.index(direction)
