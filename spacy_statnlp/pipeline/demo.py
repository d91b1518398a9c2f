"""The pipeline and the report of `spacy statnlp demo`."""

from collections.abc import Iterator
from typing import IO

from spacy.language import Language
from spacy.tokens import Doc
from wasabi import table

from ..resources import config_path, sample_path
from .training import train_pipeline


def train_demo_pipeline(log: IO[str]) -> Language:
    settings = {"paths.train": sample_path("train.conllu"), "paths.dev": sample_path("dev.conllu"), "nlp.lang": "en"}
    return train_pipeline(config_path("fast"), settings, log=log)


def analysis_lines(doc: Doc) -> Iterator[str]:
    header = ("word", "lemma", "POS", "tag", "head", "relation", "features")
    for sentence in doc.sents:
        words = [token for token in sentence if not token.is_space]
        rows = [(w.text, w.lemma_, w.pos_, w.tag_, w.head.text, w.dep_, str(w.morph)) for w in words]
        yield ""
        yield " ".join(sentence.text.split())
        yield from map(str.rstrip, table(rows, header=header, divider=True, spacing=2, max_col=80).splitlines())
