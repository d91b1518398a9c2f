"""The one file format for saved models: a checksummed, versioned msgpack map with plain arrays.

8 bytes   "STATNLP" and the version of this layout
8 bytes   length of the header, little-endian
4 bytes   CRC-32 of all that follows
header    msgpack: {"kind", "version", "state"}; an array stands as {"__array__": [dtype, shape, offset]}
arrays    little-endian, each padded to a multiple of 8 bytes
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import srsly
from numpy.typing import DTypeLike, NDArray

from ..errors import ModelFileError
from .output import write_bytes
from .text import Source

# Strings, numbers, None, bytes and NumPy arrays, in lists and in dicts with string keys. Tuples come back as lists.
State = dict[str, Any]

_MAGIC = b"STATNLP"
_LAYOUT = 1
_PREFIX = struct.Struct("<7sBQI")
_ARRAY = "__array__"
_SCALARS = frozenset({str, int, float, bool, bytes, type(None)})


@dataclass(frozen=True)
class ModelFormat:
    """What one kind of model saves. `migrations[v]` turns a state of version v into one of version v + 1."""

    kind: str
    version: int = 1
    migrations: Mapping[int, Callable[[State], State]] = field(default_factory=dict)

    def dumps(self, state: State | None) -> bytes:
        arrays = bytearray()
        header = srsly.msgpack_dumps({"kind": self.kind, "version": self.version, "state": _pack(state, arrays)})
        header_and_padding = header + bytes(-(_PREFIX.size + len(header)) % 8)
        checksum = zlib.crc32(arrays, zlib.crc32(header_and_padding))
        return b"".join((_PREFIX.pack(_MAGIC, _LAYOUT, len(header), checksum), header_and_padding, arrays))

    def save(self, path: Source, state: State | None) -> None:
        with write_bytes(path) as stream:
            stream.write(self.dumps(state))

    @contextmanager
    def loading(self, source: Source | bytes, owner: str | None = None) -> Iterator[State]:
        """The state in a file or in bytes, migrated to this version.

        Rebuild the model inside the block: any sign of a malformed state there becomes a `ModelFileError` that names
        `owner` and the file.
        """
        name = "the model's bytes" if isinstance(source, bytes) else str(source)
        try:
            yield self._migrate(_parse(source if isinstance(source, bytes) else Path(source).read_bytes()))
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError, OSError) as error:
            if isinstance(error, ModelFileError | OSError):
                cause = getattr(error, "strerror", None) or str(error)
            else:
                cause = f"its contents are malformed ({type(error).__name__}: {error})"
            remedy = "" if isinstance(error, _LaterRelease) else " Restore it from a copy, or train the model again."
            raise ModelFileError(f"{owner or self.kind}: cannot load {name}: {cause}.{remedy}") from None

    def _migrate(self, contents: State) -> State:
        if contents["kind"] != self.kind:
            raise ModelFileError(f"it holds a {contents['kind']!r} model, not a {self.kind!r} one")
        if contents["version"] > self.version:
            raise _LaterRelease(contents["version"], self.version)
        state = contents["state"]
        for version in range(contents["version"], self.version):
            state = state and self.migrations[version](state)
        return state


def is_model_file(path: Source) -> bool:
    try:
        with open(path, "rb") as stream:
            return stream.read(len(_MAGIC)) == _MAGIC
    except OSError:
        return False


def require(condition: object, what: str) -> None:
    """Refuse a loaded state unless `condition` holds; `what` says what must be true."""
    if not condition:
        raise ModelFileError(f"its contents are malformed ({what})")


def checked_array(
    array: object, dtype: DTypeLike, shape: tuple[int | None, ...] = (None,), within: tuple[int, int] | None = None
) -> NDArray[Any]:
    """A loaded array as `dtype`, safe for a kernel: of `shape` (None is any size), free of NaN, in range(*within)."""
    require(isinstance(array, np.ndarray), "an array is missing")
    assert isinstance(array, np.ndarray)
    require(np.can_cast(array.dtype, dtype, "same_kind"), f"an array must hold {np.dtype(dtype)}")
    sizes_fit = array.ndim == len(shape) and all(
        want in (None, got) for want, got in zip(shape, array.shape, strict=True)
    )
    require(sizes_fit, f"an array must have the shape {shape}")
    if within is not None and array.size:
        require(within[0] <= array.min().item() and array.max().item() < within[1], f"values must lie in range{within}")
    converted = np.require(array, dtype, ["C", "W", "A"])
    require(converted.dtype.kind != "f" or not np.isnan(converted).any(), "weights must be numbers")
    return converted


def checked_offsets(array: object, total: int, rows: int | None = None) -> NDArray[np.int32]:
    """Loaded row offsets that rise from 0 to `total`."""
    offsets = checked_array(array, np.int32, (None if rows is None else rows + 1,), (0, total + 1))
    require(len(offsets) and offsets[0] == 0 and offsets[-1] == total and (np.diff(offsets) >= 0).all(), "bad offsets")
    return offsets


def checked_strings(strings: object) -> list[str]:
    require(isinstance(strings, list) and set(map(type, strings)) <= {str}, "a list must hold strings")
    assert isinstance(strings, list)
    return strings


class _LaterRelease(ModelFileError):
    def __init__(self, found: int, known: int) -> None:
        super().__init__(f"its format version is {found} and this release reads up to {known}; upgrade spacy-statnlp")


def _pack(value: Any, arrays: bytearray) -> Any:
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "biuf":
            raise TypeError(f"a model cannot hold an array of {value.dtype}")
        little_endian = value.astype(value.dtype.newbyteorder("<"), copy=False)
        reference = {_ARRAY: [little_endian.dtype.str, list(value.shape), len(arrays)]}
        arrays += little_endian.tobytes() + bytes(-value.nbytes % 8)
        return reference
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, dict):
        return {key: _pack(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple) and not set(map(type, value)) <= _SCALARS:
        return [_pack(item, arrays) for item in value]
    return value


def _unpack(value: Any, arrays: memoryview) -> Any:
    if isinstance(value, dict):
        if list(value) != [_ARRAY]:
            return {key: _unpack(item, arrays) for key, item in value.items()}
        dtype, shape, offset = value[_ARRAY]
        require(np.dtype(dtype).kind in "biuf" and min(shape, default=0) >= 0, "an array must hold numbers")
        return np.frombuffer(arrays, dtype, math.prod(shape), offset).reshape(shape)
    if isinstance(value, list) and not set(map(type, value)) <= _SCALARS:
        return [_unpack(item, arrays) for item in value]
    return value


def _parse(data: bytes) -> State:
    if not _MAGIC.startswith(data[: len(_MAGIC)]):
        raise ModelFileError("it is not a spacy-statnlp model file")
    if len(data) < _PREFIX.size:
        raise ModelFileError("it is truncated")
    _, layout, header_size, checksum = _PREFIX.unpack_from(data)
    if layout > _LAYOUT:
        raise _LaterRelease(layout, _LAYOUT)
    if zlib.crc32(memoryview(data)[_PREFIX.size :]) != checksum:
        raise ModelFileError("it is truncated or damaged (the checksum does not match)")
    header_end = _PREFIX.size + header_size
    # The hook turns srsly's own decoders off, so that the file yields plain data only.
    header = srsly.msgpack.unpackb(data[_PREFIX.size : header_end], raw=False, object_pairs_hook=dict)
    return _unpack(header, memoryview(data)[header_end + -header_end % 8 :])
