"""The result of scoring a file: headline figures and tables, as text or as JSON."""

from dataclasses import dataclass, field
from typing import Any

# A float is a percentage or another measure, shown to two decimals; an int is a count.
Figure = float | int | str


@dataclass(frozen=True)
class Counts:
    """Matches between a gold and a predicted set, with the usual ratios as percentages."""

    correct: int
    gold: int
    predicted: int

    @property
    def precision(self) -> float:
        return percentage(self.correct, self.predicted)

    @property
    def recall(self) -> float:
        return percentage(self.correct, self.gold)

    @property
    def f1(self) -> float:
        return percentage(2 * self.correct, self.gold + self.predicted)

    def row(self) -> dict[str, Figure]:
        return {"precision": self.precision, "recall": self.recall, "F1": self.f1, "gold": self.gold}


@dataclass
class Report:
    figures: dict[str, Figure] = field(default_factory=dict)
    # By title, then by row, then by column.
    tables: dict[str, dict[str, dict[str, Figure]]] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return {**self.figures, **self.tables}

    def format(self) -> str:
        blocks = [_aligned([[name, _shown(figure)] for name, figure in self.figures.items()])]
        for title, rows in self.tables.items():
            if rows:
                header = [title, *next(iter(rows.values()))]
                blocks.append(_aligned([header, *([name, *map(_shown, row.values())] for name, row in rows.items())]))
        return "\n\n".join(blocks) + "\n"


def percentage(part: float, whole: float) -> float:
    return 100 * part / whole if whole else 0.0


def _shown(figure: Figure) -> str:
    return f"{figure:.2f}" if isinstance(figure, float) else str(figure)


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )
