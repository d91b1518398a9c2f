"""Scores for `spacy train` and `spacy evaluate`, under spaCy's own names and definitions."""

from collections.abc import Sequence
from typing import Any

from spacy.scorer import Scorer
from spacy.tokens import Token
from spacy.training import Example


def score_tags(examples: Sequence[Example], attrs: Sequence[str]) -> dict[str, Any]:
    scores: dict[str, Any] = {}
    for attr in ("TAG", "POS"):
        if attr in attrs:
            scores |= Scorer.score_token_attr(examples, attr.lower())
    if "MORPH" in attrs:
        scores |= Scorer.score_token_attr(examples, "morph", getter=_morph_key)
        scores |= Scorer.score_token_attr_per_feat(examples, "morph", getter=_morph_key)
    return scores


def _morph_key(token: Token, attr: str) -> int:
    return token.morph.key
