"""Pictures of Docs on one self-contained page."""

from collections.abc import Iterable

from spacy.tokens import Doc

from ...formats.output import write_text
from ...formats.text import Source
from . import DocFormat


def write_docs(docs: Iterable[Doc], target: Source | None) -> None:
    # Imported here, since whatever reads a corpus imports every format.
    from ...render.page import figure, page
    from ..pictures import drawings

    with write_text(target) as stream:
        stream.writelines(page("spacy-statnlp", (figure(svg) for doc in docs for svg in drawings(doc))))


FORMATS = (DocFormat("html", (".html", ".htm"), writer=write_docs),)
