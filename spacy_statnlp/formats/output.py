"""Writes files whole or not at all."""

import gzip
import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ..errors import StatNLPError
from .text import STANDARD_STREAM, Source


@contextmanager
def write_bytes(target: Source | None) -> Iterator[IO[bytes]]:
    """A stream to `target` (gzipped for `.gz`), or to standard output for None or "-".

    The file takes its place only when the block ends without an error; until then an earlier one stays as it was.
    """
    if target is None or os.fspath(target) == STANDARD_STREAM:
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    with _replacing(Path(target)) as stream:
        if os.fspath(target).endswith(".gz"):
            packed: Any = gzip.GzipFile("", "wb", 6, stream, mtime=0)
            with packed:
                yield packed
        else:
            yield stream


@contextmanager
def write_text(target: Source | None) -> Iterator[IO[str]]:
    """`write_bytes` for UTF-8 text with LF line ends, whatever the locale."""
    with write_bytes(target) as stream:
        text = io.TextIOWrapper(stream, encoding="utf-8", newline="\n", line_buffering=stream.isatty())
        try:
            yield text
        finally:
            text.detach()


@contextmanager
def _replacing(target: Path) -> Iterator[IO[bytes]]:
    if target.exists() and not target.is_file():
        # A device or a pipe cannot be replaced, only written to.
        with _create(target, target) as stream:
            yield stream
        return
    final = target.resolve()
    partial = final.with_name(f".{final.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        with _create(partial, target) as stream:
            yield stream
        if final.exists():
            shutil.copymode(final, partial)
        partial.replace(final)
    finally:
        partial.unlink(missing_ok=True)


def _create(path: Path, shown_as: Path) -> IO[bytes]:
    try:
        return path.open("wb")
    except OSError as error:
        raise StatNLPError(f"{shown_as}: cannot write the file: {error.strerror}") from None
