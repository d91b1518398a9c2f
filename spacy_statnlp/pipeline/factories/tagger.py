from collections.abc import Callable, Iterable
from typing import Any

from spacy.language import Language
from spacy.pipeline import Pipe
from spacy.training import Example
from spacy.util import registry
from thinc.api import Model

from .training import linear_config, linear_settings

WORD_TEMPLATES = [
    "form[0]", "likeliest[-2]", "likeliest[0]", "likeliest[2]", "norm[-1]", "norm[-2]", "norm[0]", "norm[1]",
    "norm[2]", "prefix1[0]", "prefix2[0]", "prefix3[0]", "prefix4[0]", "shape[0]", "suffix1[0]", "suffix2[0]",
    "suffix3[0]", "suffix4[0]", "suffix5[0]", "tag_ambiguity[-1]", "tag_ambiguity[0]", "tag_ambiguity[1]",
    "ambiguity[-2] ambiguity[-1]", "ambiguity[0] ambiguity[1]", "ambiguity[0] capitals[0]", "ambiguity[0] suffix2[0]",
    "capitals[0] suffix2[0]", "kinds[0] length[0]", "likeliest[-1] ambiguity[0]", "norm[-1] ambiguity[0]",
    "norm[-1] norm[0]", "norm[-2] norm[-1]", "norm[0] ambiguity[2]", "norm[0] likeliest[1]", "norm[0] norm[1]",
    "shape[-1] shape[0]", "shape[0] shape[1]", "suffix2[-1] suffix2[0]", "suffix2[0] suffix2[1]",
    "capitals[-1] capitals[0] capitals[1]",
]  # fmt: skip
TRANSITION_TEMPLATES = [
    *("previous.whole current.whole", "previous.pos current.pos", "previous.tag current.tag"),
    *(f"previous.pos previous.{name} current.pos current.{name}" for name in ("Case", "Number", "Gender")),
    *("previous.tag current.tag norm[0]", "previous.tag current.tag norm[-1]"),
    *("previous.pos current.pos ambiguity[1]", "previous.pos current.pos ambiguity[-2]"),
]
# What every tagger's factory declares.
TAGGER_ASSIGNS = ["token.tag", "token.pos", "token.morph"]
TAGGER_DEFAULTS = {
    "attrs": ["TAG", "POS", "MORPH"],
    "lexicon": None,
    "encoding": None,
    "use_analyses": True,
    "overwrite": False,
    "scorer": {"@scorers": "statnlp.tagger_scorer.v1"},
}
TAGGER_SCORE_WEIGHTS = {"tag_acc": 0.34, "pos_acc": 0.33, "morph_acc": 0.33, "morph_per_feat": None}


@registry.scorers("statnlp.tagger_scorer.v1")
def create_tagger_scorer() -> Callable[..., dict[str, Any]]:
    return _score_tags


def _score_tags(examples: Iterable[Example], **settings: Any) -> dict[str, Any]:
    from ..scorers import score_tags

    return score_tags(list(examples), settings.get("attrs", ("TAG", "POS", "MORPH")), settings.get("knows"))


@Language.factory(
    "crf_tagger",
    assigns=TAGGER_ASSIGNS,
    default_config={
        **TAGGER_DEFAULTS,
        "model": linear_config(WORD_TEMPLATES, trainer="crf", learn_rate=0.1, margin=1.0, dropout=0.2, min_weight=0.03),
        "transition_templates": TRANSITION_TEMPLATES,
        "max_candidates": 8,
        "candidate_threshold": 5.0,
        "closed_count": 100,
        "open_coverage": 1.0,
        "jackknife_folds": 4,
        "jackknife_epochs": 3,
    },
    default_score_weights=TAGGER_SCORE_WEIGHTS,
)
def create_crf_tagger(
    nlp: Language,
    name: str,
    attrs: list[str],
    model: Model,
    transition_templates: list[str],
    max_candidates: int,
    candidate_threshold: float,
    closed_count: int,
    open_coverage: float,
    lexicon: str | None,
    encoding: str | None,
    use_analyses: bool,
    jackknife_folds: int,
    jackknife_epochs: int,
    overwrite: bool,
    scorer: Callable | None,
) -> Pipe:
    from ...morphology.analysis_tagger import AnalysisTagger
    from ...tagging.crf import CRFTagger
    from ..tagger import Tagger, TaggerFiles

    learner = (AnalysisTagger if use_analyses else CRFTagger)(
        attrs,
        linear_settings(model),
        transition_templates,
        max_candidates,
        candidate_threshold,
        closed_count,
        open_coverage,
    )
    files = TaggerFiles(lexicon, encoding)
    return Tagger(
        nlp.vocab, name, learner, files, use_analyses, scorer, overwrite, jackknife_folds, jackknife_epochs, model
    )
