"""The taggers beside `crf_tagger`."""

from collections.abc import Callable, Iterable
from typing import Any

from spacy.language import Language
from spacy.pipeline import Pipe
from spacy.tokens import Token

from .tagger import TAGGER_ASSIGNS, TAGGER_DEFAULTS, TAGGER_SCORE_WEIGHTS
from .tagger_templates import BRILL_TEMPLATES, MAXENT_TEMPLATES, SUBTAG_TEMPLATES

VOTERS = ("crf_tagger", "maxent_tagger", "hmm_tagger", "brill_tagger", "subtag_tagger", "constraint_tagger")


def _get_candidates(token: Token) -> list[Any]:
    from ..candidates import get_candidates

    return get_candidates(token)


def _set_candidates(token: Token, candidates: Iterable[Any]) -> None:
    from ..candidates import set_candidates

    set_candidates(token, candidates)


# This module is imported into every spaCy pipeline, so it leaves another package's extension of the same name alone.
if not Token.has_extension("candidates"):
    Token.set_extension("candidates", getter=_get_candidates, setter=_set_candidates)


def _tagger_factory(name: str, **defaults: Any) -> Callable[..., Any]:
    config = TAGGER_DEFAULTS | defaults
    return Language.factory(
        name, assigns=TAGGER_ASSIGNS, default_config=config, default_score_weights=TAGGER_SCORE_WEIGHTS
    )


@_tagger_factory(
    "hmm_tagger",
    order=3,
    smoothing=8.0,
    lexicalized_words=300,
    raw_text=None,
    iterations=0,
    raw_weight=1.0,
    max_candidates=16,
    min_ratio=0.004,
    beam_width=12,
    beam_threshold=6.0,
    jackknife_folds=5,
)
def create_hmm_tagger(
    nlp: Language,
    name: str,
    attrs: list[str],
    order: int,
    smoothing: float,
    lexicalized_words: int,
    raw_text: str | None,
    iterations: int,
    raw_weight: float,
    max_candidates: int,
    min_ratio: float,
    beam_width: int,
    beam_threshold: float,
    lexicon: str | None,
    encoding: str | None,
    use_analyses: bool,
    jackknife_folds: int,
    overwrite: bool,
    scorer: Callable | None,
) -> Pipe:
    from ...tagging.base import Beam
    from ...tagging.guesser import Pruning
    from ...tagging.hmm import HMMTagger
    from ...tagging.markov import MarkovSettings
    from ..tagger import Tagger, TaggerFiles

    pruning, beam = Pruning(max_candidates, min_ratio), Beam(beam_width, beam_threshold)
    learner = HMMTagger(
        attrs, pruning, beam, MarkovSettings(order, smoothing, lexicalized_words), iterations, raw_weight
    )
    files = TaggerFiles(lexicon, encoding, raw_text=raw_text)
    return Tagger(nlp.vocab, name, learner, files, use_analyses, scorer, overwrite, jackknife_folds)


@_tagger_factory(
    "brill_tagger",
    templates=BRILL_TEMPLATES,
    start="hmm",
    application="delayed",
    min_gain=None,
    max_rules=5000,
    prune_on=0.0,
    n_best_price=0,
    rules=None,
    raw_text=None,
    max_candidates=12,
    min_ratio=0.01,
    jackknife_folds=5,
)
def create_brill_tagger(
    nlp: Language,
    name: str,
    attrs: list[str],
    templates: list[str],
    start: str,
    application: str,
    min_gain: int | None,
    max_rules: int,
    prune_on: float,
    n_best_price: int,
    rules: str | None,
    raw_text: str | None,
    max_candidates: int,
    min_ratio: float,
    lexicon: str | None,
    encoding: str | None,
    use_analyses: bool,
    jackknife_folds: int,
    overwrite: bool,
    scorer: Callable | None,
) -> Pipe:
    from ...tagging.brill import BrillSettings, BrillTagger
    from ...tagging.guesser import Pruning
    from ..tagger import RuleTagger, TaggerFiles

    settings = BrillSettings(templates, start, application, min_gain, max_rules, prune_on, n_best_price)
    learner = BrillTagger(attrs, Pruning(max_candidates, min_ratio), settings)
    files = TaggerFiles(lexicon, encoding, rules, raw_text)
    return RuleTagger(nlp.vocab, name, learner, files, use_analyses, scorer, overwrite, jackknife_folds)


@_tagger_factory(
    "maxent_tagger",
    templates=MAXENT_TEMPLATES,
    categories=["tag", "whole", "Case", "Gender", "Number"],
    trainer="lbfgs",
    l2=2.0,
    iterations=60,
    tolerance=1e-3,
    rare_count=20,
    confused_words=200,
    cutoff=None,
    lexicon_weight=0.3,
    min_weight=0.02,
    select_on=0.0,
    max_candidates=24,
    min_ratio=0.001,
    beam_width=3,
    beam_threshold=3.0,
    jackknife_folds=5,
)
def create_maxent_tagger(
    nlp: Language,
    name: str,
    attrs: list[str],
    templates: list[str],
    categories: list[str],
    trainer: str,
    l2: float,
    iterations: int,
    tolerance: float,
    rare_count: int,
    confused_words: int,
    cutoff: int | None,
    lexicon_weight: float,
    min_weight: float,
    select_on: float,
    max_candidates: int,
    min_ratio: float,
    beam_width: int,
    beam_threshold: float,
    lexicon: str | None,
    encoding: str | None,
    use_analyses: bool,
    jackknife_folds: int,
    overwrite: bool,
    scorer: Callable | None,
) -> Pipe:
    from ...learning.loglinear import BatchTrainer
    from ...tagging.base import Beam
    from ...tagging.guesser import Pruning
    from ...tagging.maxent import MaxEntSettings, MaxEntTagger
    from ..tagger import Tagger, TaggerFiles

    fitting = BatchTrainer(trainer, l2, iterations, tolerance)
    settings = MaxEntSettings(
        templates, categories, fitting, rare_count, confused_words, cutoff, lexicon_weight, min_weight, select_on
    )
    learner = MaxEntTagger(attrs, Pruning(max_candidates, min_ratio), Beam(beam_width, beam_threshold), settings)
    return Tagger(
        nlp.vocab, name, learner, TaggerFiles(lexicon, encoding), use_analyses, scorer, overwrite, jackknife_folds
    )


@_tagger_factory(
    "subtag_tagger",
    templates=SUBTAG_TEMPLATES,
    categories=None,
    relative_to="model",
    min_gain=None,
    smoothing=1.0,
    refit=True,
    l2=1.0,
    max_candidates=24,
    min_ratio=0.004,
    beam_width=3,
    beam_threshold=3.0,
    jackknife_folds=5,
)
def create_subtag_tagger(
    nlp: Language,
    name: str,
    attrs: list[str],
    templates: list[str],
    categories: list[str] | None,
    relative_to: str,
    min_gain: int | None,
    smoothing: float,
    refit: bool,
    l2: float,
    max_candidates: int,
    min_ratio: float,
    beam_width: int,
    beam_threshold: float,
    lexicon: str | None,
    encoding: str | None,
    use_analyses: bool,
    jackknife_folds: int,
    overwrite: bool,
    scorer: Callable | None,
) -> Pipe:
    from ...learning.loglinear import BatchTrainer
    from ...tagging.base import Beam
    from ...tagging.guesser import Pruning
    from ...tagging.subtag import SubtagSettings, SubtagTagger
    from ..tagger import Tagger, TaggerFiles

    fitting = BatchTrainer("lbfgs", l2, tolerance=1e-3) if refit else None
    settings = SubtagSettings(templates, categories, relative_to, min_gain, smoothing, fitting)
    learner = SubtagTagger(attrs, Pruning(max_candidates, min_ratio), Beam(beam_width, beam_threshold), settings)
    return Tagger(
        nlp.vocab, name, learner, TaggerFiles(lexicon, encoding), use_analyses, scorer, overwrite, jackknife_folds
    )


@Language.factory(
    "constraint_tagger",
    assigns=[*TAGGER_ASSIGNS, "token._.candidates"],
    default_config=TAGGER_DEFAULTS | {"rules": None, "max_candidates": 48, "min_ratio": 0.0002},
    default_score_weights=TAGGER_SCORE_WEIGHTS,
)
def create_constraint_tagger(
    nlp: Language,
    name: str,
    attrs: list[str],
    rules: str | None,
    max_candidates: int,
    min_ratio: float,
    lexicon: str | None,
    encoding: str | None,
    use_analyses: bool,
    overwrite: bool,
    scorer: Callable | None,
) -> Pipe:
    from ...tagging.constraint import ConstraintTagger
    from ...tagging.guesser import Pruning
    from ..tagger import ConstraintFilter, TaggerFiles

    learner, files = ConstraintTagger(attrs, Pruning(max_candidates, min_ratio)), TaggerFiles(lexicon, encoding, rules)
    # It leaves words undecided, so a parser must train on the tags of the tagger that follows it.
    return ConstraintFilter(nlp.vocab, name, learner, files, use_analyses, scorer, overwrite, jackknife_folds=0)


@_tagger_factory(
    "voting_tagger",
    members=[{"factory": factory} for factory in VOTERS[:4]],
    weights=None,
    tuning_epochs=4,
    jackknife_folds=5,
    jackknife_epochs=3,
)
def create_voting_tagger(
    nlp: Language,
    name: str,
    attrs: list[str],
    members: list[dict[str, Any]],
    weights: list[float] | None,
    tuning_epochs: int,
    lexicon: str | None,
    encoding: str | None,
    use_analyses: bool,
    jackknife_folds: int,
    jackknife_epochs: int,
    overwrite: bool,
    scorer: Callable | None,
) -> Pipe:
    from ...errors import SettingError
    from ...tagging.voting import VotingTagger
    from ..tagger import Tagger, TaggerFiles

    parts: list[Tagger] = []
    for member in members:
        if member.get("factory") not in VOTERS:
            raise SettingError(f'a member of voting_tagger needs a "factory", one of: {", ".join(VOTERS)}')
        if member.keys() & {"attrs", "lexicon"}:
            raise SettingError("the members of voting_tagger share its `attrs` and `lexicon`; set them on it")
        config = {key: value for key, value in member.items() if key != "factory"} | {"attrs": attrs}
        parts.append(nlp.create_pipe(member["factory"], f"{name}_member_{len(parts)}", config=config))
    learner = VotingTagger(attrs, [part.learner for part in parts], weights, tuning_epochs)
    files = TaggerFiles(lexicon, encoding, members=tuple(part.files for part in parts))
    model = next((part.model for part in parts if part.model is not None), None)
    return Tagger(
        nlp.vocab, name, learner, files, use_analyses, scorer, overwrite, jackknife_folds, jackknife_epochs, model
    )
