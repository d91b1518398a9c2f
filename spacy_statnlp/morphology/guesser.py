"""Transducers that analyse and inflect words outside the lexicon, by analogy with those that end alike."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

from ..finite_state import Transducer
from ..finite_state.symbols import MORPH_BOUNDARY
from .affixes import AffixLexicon, Change, Inflection, coarse, regular_changes
from .paradigms import MAX_ENDING, UNSEEN_WEIGHT, endings_of, weighted_endings

MAX_EXAMPLES = 100_000
_CONTEXT = 3
_CHANGES_PER_ENDING = 10


def sample(inflections: Collection[Inflection]) -> list[Inflection]:
    """All forms of evenly spaced lemmas, about MAX_EXAMPLES in all."""
    lemmas = list(dict.fromkeys(word.lemma for word in inflections))
    kept = set(lemmas[:: math.ceil(len(inflections) / MAX_EXAMPLES) or 1])
    return [word for word in inflections if word.lemma in kept]


def marked(word: str) -> str:
    """What the word guesser reads: capitalised words are guessed from capitalised examples, if there are any."""
    return f"{'A' if word[:1].isupper() else 'a'}{word}"


def word_guesser(inflections: Iterable[Inflection]) -> Transducer:
    """Analyses `marked` words. A weight is about -log P(change | ending), more for a short ending."""
    uses: dict[tuple[str, str, str], Counter[Change]] = defaultdict(Counter)
    for word, change in regular_changes(inflections).items():
        for ending in endings_of(word.form.removeprefix(change.prefix), max(len(change.suffix), 1), _CONTEXT):
            uses[marked(word.form)[0], change.prefix, ending][change] += 1
    endings = []
    for (mark, prefix, ending), counts in uses.items():
        total = counts.total() + 1
        for change, count in counts.most_common(_CHANGES_PER_ENDING):
            weight = coarse(UNSEEN_WEIGHT + math.log(total / count) + MAX_ENDING - len(ending))
            endings.append(((mark, prefix), ending.removesuffix(change.suffix), change, weight))
    return _after_any_stem(endings)


def lemma_guesser(inflections: Iterable[Inflection]) -> Transducer:
    """Generates from any lemma and known tags."""
    weights = weighted_endings(regular_changes(inflections), lambda tags: (), shortest=0)
    return _after_any_stem(
        (("", change.prefix), ending.removesuffix(change.lemma_suffix), change, weight)
        for (_, ending, change), weight in weights.items()
    )


def _after_any_stem(endings: Iterable[tuple[tuple[str, str], str, Change, float]]) -> Transducer:
    """From ((mark, prefix), the end of the stem, change, weight).

    The result is not determinised: that would give each ending an arc for every letter, and lookups do not need it.
    """
    lexicons: dict[tuple[str, str], AffixLexicon] = defaultdict(AffixLexicon)
    for start, kept, change, weight in endings:
        lexicon = lexicons[start]
        lexicon.add(lexicon.after_prefix(""), kept, kept, lexicon.before_suffix(change), weight)
    boundary = Transducer.of_string([MORPH_BOUNDARY])
    parts = [(Transducer.of_string("", "".join(start)) + boundary, ends.build()) for start, ends in lexicons.items()]
    symbols = {symbol for part in parts for side in part for symbol in side.alphabet}
    letters = Transducer.any_symbol().over(symbols, {s for s in symbols if len(s) > 1}).plus()
    return Transducer.of_symbols([]).union(*(before.concatenate(letters, after) for before, after in parts))
