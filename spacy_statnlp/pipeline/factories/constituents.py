"""What the constituency parsers share, and the head finder."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.pipeline import Pipe
from spacy.util import registry

TREE_ASSIGNS = ["doc.spans"]
TREE_SCORER = {"@scorers": "statnlp.constituents_scorer.v1"}
TREE_SCORE_WEIGHTS = {
    "spans_constituents_f": 1.0,
    "spans_constituents_p": 0.0,
    "spans_constituents_r": 0.0,
    "spans_constituents_per_type": None,
}


@registry.scorers("statnlp.constituents_scorer.v1")
def create_constituents_scorer() -> Callable[..., dict[str, Any]]:
    from ..tree_scorer import score_constituents

    return score_constituents


@Language.factory(
    "head_finder",
    requires=["doc.spans"],
    assigns=["token.head", "token.dep"],
    default_config={"head_rules": None, "overwrite": False, "scorer": {"@scorers": "spacy.parser_scorer.v1"}},
    default_score_weights={"dep_uas": None, "dep_las": None, "dep_las_per_type": None},
)
def create_head_finder(
    nlp: Language, name: str, head_rules: str | None, overwrite: bool, scorer: Callable | None
) -> Pipe:
    from ...constituency.head_finder import HeadFinder
    from ..tree_parser import TreeConverter

    return TreeConverter(nlp.vocab, name, HeadFinder(head_rules), scorer=scorer, overwrite=overwrite)
