"""Texts with labels, in the layouts that classification corpora come in."""

import glob
import re
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError
from .text import STANDARD_STREAM, Source, read_lines, read_text, source_name

LABEL_PREFIX = "__label__"
_FASTTEXT_LABELS = re.compile(rf"(?:{LABEL_PREFIX}\S+\s*)+")

LabelledText = tuple[list[str], str]


def read_labelled(source: Source, encoding: str | None = None) -> Iterator[LabelledText]:
    """From a file with labels on each line; or a folder with a file or a folder for each label; or the stem of files
    that are named STEM.LABEL. A file of one label has a text on each line, and a folder a text in each file.
    """
    path = Path(source)
    if path.is_dir():
        parts = [(part.name.partition(".")[0], part) for part in sorted(path.glob("[!.]*"))]
        # Beside folders of texts, loose files are a corpus's notes.
        parts = [(part.name, part) for _, part in parts if part.is_dir()] or parts
    elif str(source) != STANDARD_STREAM and not path.exists():
        siblings = sorted(path.parent.glob(f"{glob.escape(path.name)}.*"))
        parts = [(part.name[len(path.name) + 1 :].partition(".")[0], part) for part in siblings]
    else:
        parts = []
    if not parts:
        yield from _labelled_lines(source, encoding)
    for label, part in parts:
        if part.is_dir():
            texts = (read_text(file, encoding) for file in sorted(part.rglob("[!.]*")) if file.is_file())
        else:
            texts = (line for _, line in read_lines(part, encoding))
        yield from (([label], text.strip()) for text in texts if text.strip())


def _labelled_lines(source: Source, encoding: str | None) -> Iterator[LabelledText]:
    for number, line in read_lines(source, encoding):
        if not line.strip():
            continue
        if match := _FASTTEXT_LABELS.match(line := line.lstrip(" ")):
            yield [label.removeprefix(LABEL_PREFIX) for label in match[0].split()], line[match.end() :].strip()
            continue
        label, tab, text = line.partition("\t")
        if not (tab and label.strip()):
            cause = (
                f"expected `{LABEL_PREFIX}LABEL text`, or a label, a tab and a text; for files STEM.LABEL, give STEM"
            )
            raise InputError(source_name(source), number, cause)
        yield [label.strip()], text.strip()
