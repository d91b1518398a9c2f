"""Small transducers, in columns by their distance from the start."""

from collections import defaultdict
from functools import partial

from ..errors import LimitError
from ..finite_state.symbols import EPSILON, IDENTITY, UNKNOWN
from ..finite_state.transducer import Arc, Transducer
from .canvas import INK, LABEL, SMALL_SIZE, Canvas, text_width

MAX_STATES, MAX_ARCS = 200, 2000
_RADIUS, _ROW, _LOOP = 15, 120, 52
_MAX_LABELS = 8
_NAMES = {EPSILON: "ε", IDENTITY: "@", UNKNOWN: "?"}


def draw_transducer(transducer: Transducer) -> str:
    """Points are complex numbers, so that multiplying by 1j turns a direction by a right angle."""
    if transducer.n_states > MAX_STATES or transducer.n_arcs > MAX_ARCS:
        raise LimitError(
            f"the transducer has {transducer.n_states:,} states and {transducer.n_arcs:,} arcs, "
            f"and a picture at most {MAX_STATES} and {MAX_ARCS:,}"
        )
    parallel = defaultdict(list)
    for arc in transducer.arcs():
        parallel[arc.source, arc.target].append(_label(arc))
    labels = {ends: _joined(texts) for ends, texts in parallel.items()}
    places = _places(transducer.n_states, labels)
    curves, taken = {}, [(place, 2.0 * _RADIUS) for place in places]
    for (source, target), text in labels.items():
        points, spots = _curve(places, source, target, (target, source) in labels, text_width(text))
        spot = min(spots, key=partial(_collisions, taken, text_width(text)))
        curves[source, target] = points, spot
        taken.append((spot, text_width(text)))

    corners = [place + (3 * _RADIUS + 2j * _RADIUS) * side for place in places for side in (-1, 1)]
    for ends, (_, spot) in curves.items():
        corners += [spot + complex(text_width(labels[ends]) / 2, 10) * side for side in (-1, 1)]
    origin = complex(min(corner.real for corner in corners), min(corner.imag for corner in corners))
    width, height = max((corner - origin).real for corner in corners), max((corner - origin).imag for corner in corners)
    canvas = Canvas(width, height, f"a transducer of {transducer.n_states} states")

    def at(point: complex) -> tuple[float, float]:
        return (point - origin).real, (point - origin).imag

    def arrow(*points: complex) -> None:
        back = 8 * _unit(points[-2] - points[-1])
        canvas.curve(*map(at, points))
        canvas.line(*(at(points[-1] + back * turn) for turn in (0, 1 + 0.4j, 1 - 0.4j, 0)), fill=INK)

    arrow(*(places[0] - _RADIUS * distance for distance in (2.6, 2, 1)))
    for ends, (points, spot) in curves.items():
        arrow(*points)
        canvas.text(*at(spot), labels[ends], LABEL)
    finals = transducer.finals()
    for state, place in enumerate(places):
        for radius in (_RADIUS, _RADIUS - 3)[: 1 + (state in finals)]:
            canvas.circle(*at(place), radius)
        canvas.text(*at(place), str(state), size=SMALL_SIZE)
        if finals.get(state):
            canvas.text(*at(place + (_RADIUS + 9) * 1j), f"/{finals[state]:g}", size=SMALL_SIZE)
    return canvas.svg()


def _label(arc: Arc) -> str:
    upper, lower = (_NAMES.get(symbol, symbol.replace(" ", "␣")) for symbol in (arc.upper, arc.lower))
    text = upper if arc.upper == arc.lower != UNKNOWN else f"{upper}:{lower}"
    return f"{text}/{arc.weight:g}" if arc.weight else text


def _joined(texts: list[str]) -> str:
    more = len(texts) - _MAX_LABELS
    return ", ".join(texts[:_MAX_LABELS]) + (f" and {more} more" if more > 0 else "")


def _places(n_states: int, labels: dict[tuple[int, int], str]) -> list[complex]:
    columns, seen = [[0]], {0}
    while reached := list(dict.fromkeys(t for state in columns[-1] for s, t in labels if s == state and t not in seen)):
        columns.append(reached)
        seen.update(reached)
    columns.append([state for state in range(n_states) if state not in seen])
    places, x = [0j] * max(n_states, 1), 0.0
    for column in columns:
        for row, state in enumerate(column):
            places[state] = complex(x, _ROW * (row - (len(column) - 1) / 2))
        widths = (text_width(text) for (source, _), text in labels.items() if source in column)
        x += 2 * _RADIUS + 70 + max(widths, default=0)
    return places


def _collisions(taken: list[tuple[complex, float]], width: float, spot: complex) -> int:
    return sum(abs((spot - at).imag) < 20 and abs((spot - at).real) < (width + size) / 2 + 8 for at, size in taken)


def _curve(
    places: list[complex], source: int, target: int, has_return: bool, label_width: float
) -> tuple[list[complex], list[complex]]:
    """The points of an arc's Bézier curve, and places for its label, the best first."""
    start, end = places[source], places[target]
    if source == target:
        controls = [start + complex(side * 24, -_LOOP) for side in (-1, 1)]
        first, last = (start + _RADIUS * _unit(control - start) for control in controls)
        return [first, *controls, last], [start - _LOOP * 1j]
    side = _unit(end - start) * -1j
    is_blocked = any(
        abs(place - start) + abs(end - place) < abs(end - start) + 8 for place in places if place not in (start, end)
    )
    bend = 70 + 0.25 * abs(end - start) if is_blocked else 26 * has_return
    control = (start + end) / 2 + bend * side
    points = [start + _RADIUS * _unit(control - start), control, end + _RADIUS * _unit(control - end)]
    offset = side * (10 + abs(side.real) * (label_width / 2 - 6))
    steps = (0.5, 0.35, 0.65, 0.22, 0.78)
    return points, [(1 - t) ** 2 * points[0] + 2 * t * (1 - t) * control + t**2 * points[2] + offset for t in steps]


def _unit(direction: complex) -> complex:
    return direction / abs(direction)
