"""The components that write trees with a statistical parser, and that read them."""

import hashlib
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..constituency.tree_learner import TreeLearner
from . import trees  # noqa: F401
from .annotator import Annotator
from .component import GetExamples
from .phrase_spans import SPANS_KEY
from .tree_batch import TreeBatch


class TreeParser(Annotator):
    batch_type = TreeBatch
    learner: TreeLearner

    def __init__(self, vocab: Vocab, name: str, learner: TreeLearner, head_rules: str | None, **settings: Any) -> None:
        super().__init__(vocab, name, learner, **settings)
        learner.head_rules = head_rules

    def fingerprint(self, reference: Doc) -> bytes:
        spans = reference.spans[SPANS_KEY].to_bytes() if SPANS_KEY in reference.spans else b""
        return hashlib.blake2b(super().fingerprint(reference) + spans, digest_size=16).digest()


class TreeConverter(Annotator):
    """Reads trees, and needs no training."""

    batch_type = TreeBatch

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.is_trained = True

    def initialize(self, get_examples: GetExamples, *, nlp: Language | None = None) -> None:
        """Only reads the settings' files, so that a fault in one stops training before it starts."""
        self.learner.get_state()
