"""Runs a pipeline over a file of any size."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import spacy
from spacy.language import Language
from spacy.tokens import Doc

from ..errors import InputError, StatNLPError
from ..formats.text import Source, read_lines, source_name
from ..progress import progress
from .doc_formats import ReadOptions, format_by_suffix, format_named

RAW_TEXT = "text"


def load_pipeline(model: str) -> Language:
    try:
        return spacy.load(model)
    except StatNLPError:
        raise
    except (OSError, ValueError) as error:
        raise StatNLPError(f"{model}: cannot load the pipeline: {str(error).strip()}") from None


def annotate_file(
    nlp: Language,
    source: Source,
    source_format: str | None = None,
    encoding: str | None = None,
    n_process: int = 1,
    *,
    show_progress: bool = True,
) -> Iterator[Doc]:
    """The annotated Docs of a file. A treebank gives only its words and sentences."""
    reader = (
        None
        if source_format == RAW_TEXT
        else format_named(source_format)
        if source_format
        else format_by_suffix(source)
    )
    inputs: Iterable[str | Doc]
    if reader is None:
        inputs = _paragraphs(source, encoding, nlp.max_length)
    else:
        inputs = reader.read(source, nlp.vocab, ReadOptions(encoding, annotated=False))
    docs = nlp.pipe(inputs, n_process=n_process)
    yield from progress(docs, "Annotating", unit="doc") if show_progress else docs


def _paragraphs(source: Source, encoding: str | None, max_length: int) -> Iterator[str]:
    for is_blank, lines in groupby(read_lines(source, encoding), key=lambda line: not line[1].strip(" \t")):
        if is_blank:
            continue
        paragraph, length = [], -1
        for number, line in lines:
            paragraph.append(line)
            length += len(line) + 1
            if length > max_length:
                cause = f"the paragraph passes the limit of {max_length:,} characters; part paragraphs with blank lines"
                raise InputError(source_name(source), number, cause)
        yield "\n".join(paragraph)
