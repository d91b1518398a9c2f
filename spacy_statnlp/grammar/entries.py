"""Lexical entries from morphology."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, product

from ..errors import LimitError
from .feature_reader import symbol_value
from .graphs import TYPE, Record
from .structures import FeatureStructure

LEMMA = "lemma"
MAX_ENTRIES = 1000


def lexical_entries(
    category: str, feats: str, lemma: str = "", flags: Iterable[str] = ()
) -> Iterator[FeatureStructure]:
    """NOUN and "Case=Acc,Nom|Number[psor]=Sing" give NOUN[Case=Acc, Number_psor=Sing] and the same with Case=Nom.

    The lemma is the feature `lemma`, and each of `flags` is a feature that is true.
    """
    common: Record = {**dict.fromkeys(map(_feature_name, flags), True), **({LEMMA: lemma} if lemma else {})}
    options = {}
    for name, _, values in (feature.partition("=") for feature in feats.split("|")):
        if values:
            options[_feature_name(name)] = [symbol_value(value) for value in values.split(",") if value]
    choices = list(islice(product(*options.values()), MAX_ENTRIES + 1))
    if len(choices) > MAX_ENTRIES:
        raise LimitError(f"the features {feats[:60]!r} stand for more than the limit of {MAX_ENTRIES:,} entries")
    for choice in choices if category else ():
        yield FeatureStructure.of_record({**common, **dict(zip(options, choice, strict=True)), TYPE: category})


def _feature_name(text: str) -> str:
    return re.sub(r"\W+", "_", text).strip("_")
