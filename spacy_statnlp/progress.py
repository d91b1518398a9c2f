"""Progress bars, on standard error and only at a terminal."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], description: str, *, total: int | None = None, unit: str = "it") -> Iterable[Item]:
    return tqdm(items, desc=description, total=total, unit=unit, leave=False, disable=None, delay=0.5)
