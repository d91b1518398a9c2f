"""Unannotated input (`tokens`), and spaCy's JSON for a Doc as output (`jsonl`)."""

import json
from collections.abc import Iterable, Iterator

from spacy.tokens import Doc
from spacy.vocab import Vocab

from ...formats.output import write_text
from ...formats.text import Source, read_lines
from . import DocFormat, ReadOptions


def read_tokens(source: Source, vocab: Vocab, options: ReadOptions) -> Iterator[Doc]:
    """A Doc for each line that has words. Only spaces and tabs part them."""
    for _, line in read_lines(source, options.encoding):
        if words := list(filter(None, line.replace("\t", " ").split(" "))):
            others = len(words) - 1
            yield Doc(vocab, words, spaces=[True] * others + [False], sent_starts=[True] + [False] * others)


def write_jsonl(docs: Iterable[Doc], target: Source | None) -> None:
    with write_text(target) as stream:
        for doc in docs:
            # U+0085 and U+2028 are escaped, because other readers of JSON lines would break the line there.
            line = json.dumps(doc.to_json(), ensure_ascii=False)
            stream.write(line.translate({code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}) + "\n")


FORMATS = (DocFormat("tokens", (), reader=read_tokens), DocFormat("jsonl", (".jsonl",), writer=write_jsonl))
