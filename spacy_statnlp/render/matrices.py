"""Feature structures as attribute-value matrices."""

from ..grammar.feature_printing import Matrix, matrix_of
from ..grammar.structures import FeatureStructure
from .canvas import LABEL, Canvas, text_width

_ROW, _SIDE, _GAP, _PADDING = 20, 8, 12, 3


def draw_matrix(structure: FeatureStructure) -> str:
    matrix = matrix_of(structure.record)
    canvas = Canvas(0, 0, str(structure))
    canvas.width, canvas.height = _draw(canvas, matrix, 0, 0)
    return canvas.svg()


def _draw(canvas: Canvas, value: Matrix | str, left: float, top: float) -> tuple[float, float]:
    """Gives the right and bottom edges of what it drew."""
    if isinstance(value, str):
        canvas.text(left, top + _ROW / 2, value.removeprefix("->"), anchor="start")
        return left + text_width(value), top + _ROW
    if value.tag:
        canvas.text(left, top + _PADDING + _ROW / 2, f"({value.tag})", anchor="start")
        left += text_width(f"({value.tag}) ")
    right, y = left + _SIDE, top + _PADDING
    if value.name:
        right, y = _draw(canvas, value.name, right, y)
    column = left + _SIDE + _GAP + max((text_width(feature) for feature, _ in value.rows), default=0)
    for feature, inner in value.rows:
        canvas.text(left + _SIDE, y + _ROW / 2 + _PADDING * isinstance(inner, Matrix), feature, LABEL, anchor="start")
        edge, y = _draw(canvas, inner, column, y)
        right = max(right, edge)
    right, bottom = right + _SIDE, max(y, top + _ROW) + _PADDING
    for x, inward in ((left, 4), (right, -4)):
        canvas.line((x + inward, top + 2), (x, top + 2), (x, bottom - 2), (x + inward, bottom - 2))
    return right, bottom
