"""File formats as Docs. Each module here lists its own in `FORMATS`; the corpus reader and the commands find them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from os import fspath
from pathlib import Path
from typing import Any

from spacy.tokens import Doc
from spacy.vocab import Vocab

from ...discovery import import_submodules
from ...errors import InputError, SettingError
from ...formats.text import Source, peek_lines, source_name
from ...metrics.report import Report


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    sentences_per_doc: int = 10
    # False to read only words and sentences, as the input of a pipeline.
    annotated: bool = True
    # Whether to keep what only writing the same format back would need, such as comments.
    for_writing: bool = True


@dataclass(frozen=True)
class ScoreOptions:
    encoding: str | None = None
    # Score only the sentences with at most this many words.
    max_length: int | None = None
    # The number of the first word in files of links.
    index_base: int = 0
    # The training file, whose words count as known.
    train: Source | None = None


@dataclass(frozen=True)
class DocFormat:
    name: str
    suffixes: tuple[str, ...]
    reader: Callable[[Source, Vocab, ReadOptions], Iterator[Doc]] | None = None
    # Writes to a file, whole or not at all, or to standard output for None.
    writer: Callable[[Iterable[Doc], Source | None], None] | None = None
    # Compares a gold file with a predicted one.
    scorer: Callable[[Source, Source, ScoreOptions], Report] | None = None
    # Recognises the format by a file's first lines, when its name does not tell.
    recognises: Callable[[list[str]], bool] | None = None

    def read(self, source: Source, vocab: Vocab, options: ReadOptions | None = None) -> Iterator[Doc]:
        return self._require("reader", "read")(source, vocab, options or ReadOptions())

    def write(self, docs: Iterable[Doc], target: Source | None) -> None:
        self._require("writer", "written")(docs, target)

    def score(self, gold: Source, predicted: Source, options: ScoreOptions) -> Report:
        return self._require("scorer", "scored")(gold, predicted, options)

    def _require(self, role: str, done: str) -> Any:
        if getattr(self, role) is None:
            able = ", ".join(name for name, other in all_formats().items() if getattr(other, role))
            raise SettingError(f"the format {self.name!r} cannot be {done}; these can: {able}")
        return getattr(self, role)


@cache
def all_formats() -> dict[str, DocFormat]:
    return {known.name: known for module in import_submodules(__name__) for known in module.FORMATS}


def format_named(name: str) -> DocFormat:
    if name not in all_formats():
        raise SettingError(f"there is no format named {name!r}; choose from: {', '.join(all_formats())}")
    return all_formats()[name]


def _formats_by_suffix(path: Source) -> list[DocFormat]:
    name = fspath(path).lower().removesuffix(".gz")
    return [known for known in all_formats().values() if name.endswith(known.suffixes)]


def format_by_suffix(path: Source) -> DocFormat | None:
    return next(iter(_formats_by_suffix(path)), None)


def format_of(source: Source, name: str | None = None, default: str | None = None) -> DocFormat:
    """The format called `name`, or else the one that the file's suffix or its first lines show, or else `default`."""
    if name is not None:
        return format_named(name)
    if sharing := _formats_by_suffix(source):
        # Bitexts and tagged words both come as .tsv.
        lines = peek_lines(source) if len(sharing) > 1 else []
        return next((known for known in sharing if lines and known.recognises and known.recognises(lines)), sharing[0])
    # The default format may take a path that is no file, such as the stem of several.
    lines = peek_lines(source) if default is None or Path(source).exists() else []
    for known in all_formats().values():
        if lines and known.recognises is not None and known.recognises(lines):
            return known
    if default is not None:
        return format_named(default)
    suffixes = ", ".join(suffix for known in all_formats().values() if known.reader for suffix in known.suffixes[:1])
    raise InputError(
        source_name(source), None, f"cannot tell the format; name it, or end the file's name in: {suffixes}"
    )


def corpus_files(path: Path) -> list[Path]:
    """The file itself, or the files of known formats below a folder."""
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.rglob("[!.]*")) if file.is_file()]
    return [file for file in files if (found := format_by_suffix(file)) and found.reader]
