"""Word alignments as a grid."""

from collections.abc import Collection, Sequence

from ..formats.links import Alignment, Link
from .canvas import FAINT, LABEL, WRONG, Canvas, text_width

_CELL = 20


def draw_alignment(
    source: Sequence[str], target: Sequence[str], links: Alignment, marked: Collection[Link] = ()
) -> str:
    """A row for each source word. A possible link is a ring, an unsure one is smaller, and those `marked` are red."""
    left = max(map(text_width, source), default=0) + 6
    slanted = max(map(text_width, target), default=0)
    top = 0.87 * slanted + 12
    right, bottom = left + _CELL * len(target), top + _CELL * len(source)
    canvas = Canvas(right + slanted / 2, bottom, f"{' '.join(source)} ||| {' '.join(target)}")
    for row in range(len(source) + 1):
        canvas.line((left, top + row * _CELL), (right, top + row * _CELL), colour=FAINT)
    for column in range(len(target) + 1):
        canvas.line((left + column * _CELL, top), (left + column * _CELL, bottom), colour=FAINT)
    for row, word in enumerate(source):
        canvas.text(left - 6, top + (row + 0.5) * _CELL, word, anchor="end")
    for column, word in enumerate(target):
        canvas.text(left + (column + 0.5) * _CELL, top - 7, word, anchor="start", angle=-60)
    for link, posterior in zip(links, links.posteriors or [1.0] * len(links), strict=True):
        colour = WRONG if link in marked else LABEL
        x, y = left + (link[1] + 0.5) * _CELL, top + (link[0] + 0.5) * _CELL
        canvas.circle(x, y, 3 + 4 * posterior, colour, "white" if link in links.possible else colour)
    return canvas.svg()
