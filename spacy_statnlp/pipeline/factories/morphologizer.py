from collections.abc import Iterable
from typing import Any

from spacy.tokens import Token


def _get_analyses(token: Token) -> list[Any]:
    from ..analyses import get_analyses

    return get_analyses(token)


def _set_analyses(token: Token, analyses: Iterable[Any]) -> None:
    from ..analyses import set_analyses

    set_analyses(token, analyses)


# This module is imported into every spaCy pipeline, so it leaves another package's extension of the same name alone.
if not Token.has_extension("analyses"):
    Token.set_extension("analyses", getter=_get_analyses, setter=_set_analyses)
