"""`Token._.analyses`, and the same analyses as a column of a batch.

Each token's are one string in `doc.user_data` under spaCy's own key for a token extension, which is what
`Doc.from_docs` and `Span.as_doc` know how to move.
"""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress, repeat, starmap

import numpy as np
from spacy.tokens import Doc, Token

from ..learning.sentences import MISSING, Annotation, Column
from ..morphology.analysis import ANALYSES, Analysis, pack_analyses, unpack_analyses
from .batch import DocBatch

Key = tuple[str, str, int, None]


def get_analyses(token: Token) -> list[Analysis]:
    packed = token.doc.user_data.get(next(_keys([token.idx])))
    return list(unpack_analyses(unicodedata.normalize("NFC", token.text), packed)) if packed else []


def set_analyses(token: Token, analyses: Iterable[Analysis]) -> None:
    word = unicodedata.normalize("NFC", token.text)
    plain = tuple(Analysis(found[0], tuple(found[1]), tuple(found[2]), *found[3:]) for found in analyses)
    token.doc.user_data[next(_keys([token.idx]))] = pack_analyses(word, plain)


class AnalysesBatch(DocBatch):
    """Adds the column ANALYSES."""

    def column(self, name: str) -> Column:
        if name != ANALYSES:
            return super().column(name)
        if not any(doc.user_data for doc in self.docs):
            return Column.missing(len(self.word_tokens))
        stored = (map(doc.user_data.get, _token_keys(doc), repeat(MISSING)) for doc in self.docs)
        packed = Column.of(chain.from_iterable(stored))[self.word_tokens]
        if not any(packed.values):
            return Column.missing(len(packed))
        pairs = Column.zipped([self.words, packed])
        return Column([unpack_analyses(word, text) if text else MISSING for word, text in pairs.values], pairs.ids)

    def write(self, docs: Sequence[Doc], annotation: Annotation, overwrite: bool) -> None:
        """ANALYSES holds tuples of `Analysis`. They always replace earlier ones."""
        super().write(docs, {name: column for name, column in annotation.items() if name != ANALYSES}, overwrite)
        if ANALYSES in annotation and len(self.word_tokens):
            pairs = Column.zipped([self.words, annotation[ANALYSES]])
            self._store(docs, Column(list(starmap(pack_analyses, pairs.values)), pairs.ids))

    def _store(self, docs: Sequence[Doc], packed: Column) -> None:
        texts = np.array(packed.values, object)[packed.ids]
        for index, doc in enumerate(docs):
            is_word = self.is_word[self.doc_starts[index] : self.doc_starts[index + 1]].tolist()
            words = texts[self.doc_word_starts[index] : self.doc_word_starts[index + 1]].tolist()
            doc.user_data.update(zip(compress(_token_keys(doc), is_word), words, strict=True))


def _token_keys(doc: Doc) -> Iterator[Key]:
    return _keys(doc.to_array("IDX").tolist())


def _keys(offsets: Iterable[int]) -> Iterator[Key]:
    return zip(repeat("._."), repeat("analyses"), offsets, repeat(None), strict=False)
