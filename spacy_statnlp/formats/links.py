"""Word links in Pharaoh's notation: `i-j` for a sure link, `i?j` or `ipj` for a possible one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from ..errors import InputError, SettingError
from .text import Source, read_lines, source_name

Link = tuple[int, int]

_LINK = re.compile(r"([0-9]{1,9})([-?pP])([0-9]{1,9})")


class Alignment(list[Link]):
    """The (source index, target index) links of one pair, counted from 0 on each side. `str` gives Pharaoh's notation.

    An aligner sets `posteriors`, one for each link, and the pair's `score`. In gold links, `possible` holds those
    of the links that are not sure.
    """

    __slots__ = ("possible", "posteriors", "score")

    def __init__(
        self,
        links: Iterable[Link] = (),
        posteriors: Iterable[float] = (),
        score: float | None = None,
        possible: Iterable[Link] = (),
    ) -> None:
        super().__init__(links)
        self.posteriors, self.score, self.possible = tuple(posteriors), score, tuple(possible)

    @property
    def sure(self) -> set[Link]:
        return set(self).difference(self.possible)

    def inverted(self) -> Alignment:
        """The same links with source and target exchanged."""
        order = sorted(range(len(self)), key=lambda link: self[link][::-1])
        return Alignment(
            (self[link][::-1] for link in order),
            (self.posteriors[link] for link in order if self.posteriors),
            self.score,
            (link[::-1] for link in self.possible),
        )

    def format(self, index_base: int = 0, with_posteriors: bool = False) -> str:
        possible = set(self.possible)
        links = [f"{i + index_base}{'?' if (i, j) in possible else '-'}{j + index_base}" for i, j in self]
        return " ".join(map("{}:{:.3f}".format, links, self.posteriors) if with_posteriors else links)

    def __str__(self) -> str:
        return self.format()


def parse_links(text: str, index_base: int = 0, lengths: tuple[int, int] | None = None) -> Alignment:
    """Raises a ValueError with the cause. `lengths` are those of the two sentences, if known."""
    sure: set[Link] = set()
    possible: set[Link] = set()
    for item in text.split():
        if not (match := _LINK.fullmatch(item)):
            raise ValueError(f"{item[:40]!r} is not a link such as 0-1, 0?1 or 0p1")
        i, j = int(match[1]) - index_base, int(match[3]) - index_base
        if min(i, j) < 0:
            raise ValueError(f"the link {item} has a 0, but the index base is 1")
        if lengths is not None and (i >= lengths[0] or j >= lengths[1]):
            hint = "" if index_base else "; if the first word is number 1, set the index base to 1"
            raise ValueError(f"the link {item} lies outside a pair of {lengths[0]} and {lengths[1]} words{hint}")
        (sure if match[2] == "-" else possible).add((i, j))
    return Alignment(sorted(sure | possible), possible=sorted(possible - sure))


def read_links(source: Source, encoding: str | None = None, index_base: int = 0) -> Iterator[Alignment]:
    """An Alignment for each line; an empty line is a pair without links."""
    check_index_base(index_base)
    for number, line in read_lines(source, encoding):
        try:
            links = parse_links(line, index_base)
        except ValueError as error:
            raise InputError(source_name(source), number, str(error)) from None
        yield links


def looks_like_links(lines: list[str]) -> bool:
    return all(_LINK.fullmatch(item) for item in lines[0].split())


def check_index_base(index_base: int) -> None:
    if index_base not in (0, 1):
        raise SettingError(f"the index base must be 0 or 1, not {index_base!r}")
