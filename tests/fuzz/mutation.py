"""Random damage to a text, and to the decoded state of a model."""

import re

import numpy as np

_PIECE = re.compile(r"\w+|\s|[^\w\s]")
_NUMBERS = ("0", "1", "-1", "2", "99", "65536", "2147483648", "9" * 20, "9" * 5000, "1e308", "1e-320", "nan", "-inf")
_ODD_TEXTS = (*"()[]{}<>\"'\\%|=_:;#@/*?-.,^\t\n \r\x0b\x1c\x85\xa0\u2028\ufeff\u0301²٣ßİ🙂", "\\u0000", "\\ud800", "")
_INTEGERS = (0, 1, -1, 2, 3, 31, 64, 255, 256, 65535, 65536, 10**6, 2**31 - 1, -(2**31), 2**32, 2**63 - 1)
_FLOATS = (0.0, -1.0, 1.0, 1e-45, 6e4, -6e4, 3e38, -3e38, 1e308, np.inf, -np.inf, np.nan)
_OTHER_TYPES = (None, True, 0, -1, 1.5, "", "x", b"x", [], [0], ["x"], [[]], [None], {}, {"x": 0}, np.zeros(1, int))
_DTYPES = (bool, np.uint8, np.int8, np.int32, np.uint32, np.int64, np.uint64, np.float16, np.float64)


def mutate_text(text, random):
    pieces = _PIECE.findall(text)
    for _ in range(random.choice((1, 1, 1, 2, 3, 6))):
        pieces = _edit_lines(pieces, random) if random.random() < 0.2 else _edit_pieces(pieces or [""], random)
    return "".join(pieces)


def _edit_pieces(pieces, random):
    start, other = random.randrange(len(pieces)), random.randrange(len(pieces))
    end = start + random.choice((0, 1, 1, 1, 2, 5))
    numbers = [place for place, piece in enumerate(pieces) if piece.isdigit()]
    match random.randrange(7):
        case 0:
            new = []
        case 1:
            new = [random.choice(_ODD_TEXTS)]
        case 2:
            start = random.choice(numbers or [start])
            end, new = start + 1, [random.choice(_NUMBERS)]
        case 3 if len(pieces) < 2000:
            new = pieces[start:end] * random.choice((2, 2, 3, 30, 1200))
        case 4 if random.random() < 0.3:
            end, new = len(pieces), []
        case _:
            new = pieces[other : other + random.choice((1, 1, 2, 5))]
    return [*pieces[:start], *new, *pieces[end:]]


def _edit_lines(pieces, random):
    return _PIECE.findall("\n".join(_mutate_list("".join(pieces).split("\n"), random)))


def mutate_bytes(data, random):
    start = random.randrange(len(data) + 1)
    return data[:start] + random.randbytes(random.randrange(3)) + data[start + random.choice((0, 1, 4, len(data))) :]


def mutate_state(state, random):
    """A changed copy of `state`, and what was changed."""
    places = list(_places(state, (), random))
    path, value = random.choice(places)
    if (isinstance(value, list) or getattr(value, "ndim", 0)) and random.random() < 0.25:
        # Parts that must agree in size are changed together, to get past the checks that compare them.
        size = random.choice((0, 0, 1, 2, max(len(value) - 1, 0), len(value) + 1))
        scope = path[: random.randrange(len(path))]
        resized = _resized(dict([((), state), *places])[scope], len(value), size)
        return _replaced(state, scope, resized), f"under {scope}, every size {len(value)} becomes {size}"
    new = random.choice((*_OTHER_TYPES, _GONE, _GONE)) if random.random() < 0.15 else _mutated(value, random)
    return _replaced(state, path, new), f"{path}: {_shown(value)} becomes {_shown(new)}"


_GONE = object()


def _places(value, path, random):
    """(path, value) for each part. Two items stand for a long list, so that every kind of part has its turn."""
    if isinstance(value, dict | list):
        keys = list(value) if isinstance(value, dict) else range(len(value))
        for key in keys if len(keys) <= (40 if isinstance(value, dict) else 8) else random.sample(keys, 2):
            # Kernels index the arrays, so these get more turns.
            yield from [((*path, key), value[key])] * (4 if isinstance(value[key], np.ndarray) else 1)
            yield from _places(value[key], (*path, key), random)


def _replaced(value, path, new):
    if not path:
        return new
    copy = value.copy()
    copy[path[0]] = _replaced(value[path[0]], path[1:], new)
    if copy[path[0]] is _GONE:
        del copy[path[0]]
    return copy


def _resized(value, old, new):
    if isinstance(value, dict):
        return {key: _resized(item, old, new) for key, item in value.items()}
    if isinstance(value, list):
        return (value * 2)[:new] if len(value) == old else [_resized(item, old, new) for item in value]
    if isinstance(value, np.ndarray):
        return np.resize(value, [new if size == old else size for size in value.shape])
    return new if type(value) is int and value == old else value


def _mutated(value, random):
    match value:
        case bool():
            return not value
        case int():
            return random.choice((*_INTEGERS, value + 1, value - 1))
        case float():
            return random.choice(_FLOATS)
        case str():
            return random.choice(("", mutate_text(value, random), mutate_text(value, random)))
        case bytes():
            return mutate_bytes(value, random)
        case list():
            return _mutate_list(value, random)
        case np.ndarray():
            with np.errstate(all="ignore"):
                return (
                    _mutate_values(value, random) if value.size and random.random() < 0.75 else _reshape(value, random)
                )
    return random.choice(_OTHER_TYPES)


def _mutate_list(items, random):
    place, other = (random.randrange(len(items) or 1) for _ in range(2))
    before, item, after = items[:place], items[other : other + 1], items[place + 1 :]
    return random.choice(
        ([], before, before + after, before + item + after, items + item, items[::-1], item * len(items), items * 2)
    )


def _mutate_values(array, random):
    flat = array.flatten()
    place, other = (random.choice((0, -1, random.randrange(flat.size), random.randrange(flat.size))) for _ in range(2))
    near = (flat[other], flat.max(), flat.min(), flat[place] + 1.0, flat[place] - 1.0, flat.max() + 1.0, place, 0)
    value = np.array(random.choice(random.choice((near, _FLOATS if flat.dtype.kind == "f" else _INTEGERS))))
    match random.randrange(8):
        case 0:
            flat = flat[::-1]
        case 1:
            flat[[place, other]] = flat[[other, place]]
        case 2 | 3:
            flat[:] = value.astype(flat.dtype)
        case 4:
            flat[place:] = value.astype(flat.dtype)
        case _:
            flat[place] = value.astype(flat.dtype)
    return flat.reshape(array.shape)


def _reshape(array, random):
    array = np.atleast_1d(array)
    cut = (array[:0], array[:1], array[:-1], array[1:], array[..., :-1], array[..., :0])
    grown = (np.concatenate([array, array[-1:]]), np.concatenate([array, array], axis=-1), array[None])
    converted = [array.astype(dtype) for dtype in random.sample(_DTYPES, 3)]
    return random.choice((*cut, *grown, *converted, array.T, array.ravel(), np.zeros((), array.dtype)))


def _shown(value):
    if isinstance(value, np.ndarray):
        extremes = f" from {value.min()} to {value.max()}" if value.size else ""
        return f"{value.dtype}{list(value.shape)}{extremes} {value.ravel()[:6].tolist()}"
    return "nothing" if value is _GONE else f"{value!r:.100}" + (f" ({len(value)})" if isinstance(value, list) else "")
