"""Learns where words start inside a chunk: a run of characters between whitespace.

A chunk is segmented on its own, so equal chunks are one training example, and at run time one entry of a cache.
"""

import math
import unicodedata
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..errors import SettingError, TrainingDataError
from ..formats.model_file import ModelFormat, State, checked_strings
from ..learning._beam import Beam
from ..learning.linear import LinearModel, LinearSettings
from ..learning.sentences import Indices, offsets_of
from ..learning.templates import Context, Templates
from ..progress import progress
from ._segmentation import (
    ATTRIBUTES,
    IN_EVERY_FOLD,
    VALUES,
    CharacterTable,
    Dictionary,
    Gaps,
    chunks_of,
    find_words,
    learn_words,
)
from .characters import character_classes, fold, kind_of, moved_offsets

CONTEXT = Context(values=VALUES, attributes=ATTRIBUTES)
MOVES = ["append", "separate"]
_N_FOLDS = 20
# A long chunk is learned in pieces of about this many characters, since each piece gives one update.
_PIECE = 16
_PIECES_PER_CALL = 4096
# Hypotheses further behind the best than this many margins leave the beam.
_THRESHOLD = 4.0

# Its characters, and an index into FOLLOWERS.
Chunk = tuple[str, int]
Cuts = tuple[int, ...]


class WordSegmenter:
    format = ModelFormat("statnlp.Segmenter.v1")

    def __init__(self, settings: LinearSettings, beam_width: int, epochs: int) -> None:
        if beam_width < 1 or epochs < 1:
            raise SettingError("the segmenter's beam_width and epochs must be at least 1")
        _columns(Templates(settings.templates, CONTEXT))
        self.settings, self.beam_width, self.epochs = settings, beam_width, epochs

    def fit(self, texts: Sequence[tuple[str, Sequence[int]]], seed: int = 0) -> None:
        """Learn from texts, each with the offsets at which its tokens start, in rising order."""
        variants, folds, word_folds = _count_chunks(texts)
        if not any(cuts for counts in variants.values() for cuts in counts):
            raise TrainingDataError("the training corpus shows no two tokens without a space between them")
        self.model = LinearModel(self.settings, CONTEXT, MOVES, seed)
        chunks = list(variants)
        names: dict[int, str] = {}
        dictionary = Dictionary(list(word_folds), list(word_folds.values()))
        characters = self._characters(chunks, dictionary, np.array([folds[chunk] for chunk in chunks], np.int32), names)
        kinds = map(kind_of, set("".join(text for text, _ in chunks)))
        self.model.hashes([*names.values(), *word_folds, *kinds, *"0123456789", ""])
        gold, pieces = _examples(variants)
        random = np.random.default_rng(seed)
        for _ in progress(range(self.epochs), "Training the segmenter", unit="epoch"):
            beam = Beam(Gaps(characters, gold), self.model.training_scorer(characters.table), self.beam_width)
            order = random.permutation(pieces)
            for start in range(0, len(order), _PIECES_PER_CALL):
                learn_words(beam, order[start : start + _PIECES_PER_CALL])
        # Going through the saved state lets go of the trainer.
        self.set_state({"model": self.model.get_state(), "words": list(word_folds)})

    def _characters(
        self,
        chunks: Sequence[Chunk],
        dictionary: Dictionary,
        folds: Indices | None = None,
        names: dict[int, str] | None = None,
    ) -> CharacterTable:
        texts, followers = zip(*chunks, strict=True)
        starts, columns = offsets_of(list(map(len, texts))), _columns(self.model.templates)
        classes = character_classes("".join(texts))
        return CharacterTable(classes, starts, np.array(followers, np.int32), folds, dictionary, columns, names)

    def segment(self, chunks: Sequence[Chunk]) -> list[list[str]]:
        """The words of each chunk, which joined give its very characters."""
        composed = [(unicodedata.normalize("NFC", text), follower) for text, follower in chunks]
        characters = self._characters(composed, self._dictionary)
        threshold = _THRESHOLD * max(self.model.settings.margin, self.model.settings.learn_rate)
        beam = Beam(Gaps(characters), self.model.scorer(characters.table), self.beam_width, threshold)
        return [
            _cut(text, moved_offsets(cuts, normal, text)) if cuts else [text]
            for (text, _), (normal, _), cuts in zip(chunks, composed, find_words(beam), strict=True)
        ]

    def get_state(self) -> State:
        return {"model": self.model.get_state(), "words": self.words}

    def set_state(self, state: State) -> None:
        self.model = LinearModel.from_state(state["model"], CONTEXT)
        self.words = checked_strings(state["words"])
        _columns(self.model.templates)
        self._dictionary = Dictionary(self.words, [IN_EVERY_FOLD] * len(self.words))

    def describe(self, top: int) -> Iterator[str]:
        yield f"{len(self.words):,} known words"
        yield from self.model.describe(top)


def _columns(templates: Templates) -> list[int]:
    for name in templates.attributes.names:
        if name not in ATTRIBUTES:
            raise SettingError(f"the segmenter has no attribute {name!r}; there are: {', '.join(ATTRIBUTES)}")
    return list(map(ATTRIBUTES.index, templates.attributes.names))


def _cut(text: str, cuts: Iterable[int]) -> list[str]:
    return [text[start:end] for start, end in pairwise([0, *cuts, len(text)])]


def _count_chunks(
    texts: Sequence[tuple[str, Sequence[int]]],
) -> tuple[dict[Chunk, Counter[Cuts]], dict[Chunk, int], dict[str, int]]:
    """How often each chunk is cut in each way, a fold that has the chunk, and the fold of each folded word."""
    seen: Counter[tuple[str, int, Cuts, int]] = Counter()
    total, done = sum(len(text) for text, _ in texts), 0
    for text, starts in texts:
        for start, end, follower in chunks_of(text):
            cuts = starts[bisect_right(starts, start) : bisect_left(starts, end)]
            place = (done + start) * _N_FOLDS // total
            seen[text[start:end], follower, tuple(cut - start for cut in cuts) if cuts else (), place] += 1
        done += len(text)
    variants: dict[Chunk, Counter[Cuts]] = defaultdict(Counter)
    folds: dict[Chunk, int] = {}
    word_folds: dict[str, int] = {}
    characters = set(unicodedata.normalize("NFC", " ".join(text for text, *_ in seen)))
    folding = {ord(character): fold(character) for character in characters}
    for (text, follower, cuts, place), count in seen.items():
        normal = unicodedata.normalize("NFC", text)
        cuts = tuple(moved_offsets(cuts, text, normal))
        variants[normal, follower][cuts] += count
        folds[normal, follower] = place
        for word in _cut(normal.translate(folding), cuts):
            if word_folds.setdefault(word, place) != place:
                word_folds[word] = IN_EVERY_FOLD
    return variants, folds, word_folds


def _examples(variants: dict[Chunk, Counter[Cuts]]) -> tuple[Indices, Indices]:
    """Each character's gold move in its chunk's commonest segmentation, and the pieces to learn in an epoch.

    A frequent chunk comes up more often, but only by the logarithm of its count.
    """
    gold = np.zeros(sum(len(text) for text, _ in variants), np.int32)
    pieces, first = [], 0
    for index, ((text, _), counts) in enumerate(variants.items()):
        cuts, count = counts.most_common(1)[0]
        start = 0
        for cut in cuts:
            gold[first + cut] = 1
            if cut - start >= _PIECE:
                # The piece ends with the first character of the next, so that this boundary is learned too.
                pieces.append((index, first + start, first + cut + 1))
                start = cut
        if len(text) - start > 1:
            pieces += [(index, first + start, first + len(text))] * (1 + int(math.log(count, 3)))
        first += len(text)
    return gold, np.array(pieces, np.int32).reshape(-1, 3)
