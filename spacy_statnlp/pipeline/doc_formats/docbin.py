"""spaCy's own `.spacy` files, with their user data."""

from collections.abc import Iterable, Iterator

from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from ...errors import InputError
from ...formats.output import write_bytes
from ...formats.text import Source, read_bytes, source_name
from . import DocFormat, ReadOptions


def read_docbin(source: Source, vocab: Vocab, options: ReadOptions) -> Iterator[Doc]:
    data = read_bytes(source)
    try:
        docs = DocBin(store_user_data=True).from_bytes(data).get_docs(vocab)
        for doc in docs:
            yield doc if options.annotated else words_and_sentences(doc)
    except (ValueError, TypeError, LookupError, AssertionError) as error:
        raise InputError(source_name(source), None, f"not a .spacy file, or a damaged one ({error})") from None


def words_and_sentences(doc: Doc, with_sentences: bool = True) -> Doc:
    """A new Doc with the tokens of `doc` and, if it has any, its sentence boundaries."""
    tokens = doc.to_array(["ORTH", "SPACY", "SENT_START"])
    bare = Doc(doc.vocab, words=tokens[:, 0].tolist(), spaces=(tokens[:, 1] != 0).tolist())
    return bare.from_array("SENT_START", tokens[:, 2]) if with_sentences and len(doc) else bare


def write_docbin(docs: Iterable[Doc], target: Source | None) -> None:
    with write_bytes(target) as stream:
        stream.write(DocBin(store_user_data=True, docs=docs).to_bytes())


FORMATS = (DocFormat("spacy", (".spacy",), read_docbin, write_docbin),)
