"""Scores a predicted CoNLL-U file against the gold one, by the definitions of the CoNLL 2018 shared task.

Words are matched by their place in the text, so the two files may differ in tokens and sentences. Punctuation counts,
subtypes of labels do not, and only the universal features are compared.
"""

import unicodedata
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from operator import attrgetter, eq
from statistics import fmean, harmonic_mean

import numpy as np

from ..dependency._trees import non_projective_arcs
from ..errors import InputError
from ..formats.conllu import DEPREL, EMPTY, FEATS, FORM, HEAD, LEMMA, UPOS, XPOS, ConlluSentence, Row
from .report import Counts, Figure, Report, percentage

UNIVERSAL_FEATURES = frozenset(
    {"Abbr", "Animacy", "Aspect", "Case", "Definite", "Degree", "Evident", "Foreign", "Gender", "Mood", "NumType"}
    | {"Number", "Person", "Polarity", "Polite", "Poss", "PronType", "Reflex", "Tense", "VerbForm", "Voice"}
)
_ROOT, _NO_HEAD = -1, -2
# Each band of arc lengths by its shortest; a root counts as 0.
_LENGTH_BANDS = {0: "root", 1: "1", 2: "2", 3: "3-6", 7: "7-14", 15: "15+"}
_PROJECTIVITY = ("projective", "non-projective")


@dataclass
class Word:
    row: Row
    line: int
    sentence: int
    # The characters of its token, counted without spaces.
    start: int
    end: int
    in_multiword: bool
    # An index among all the words of the file.
    head: int
    # The kind of its arc; empty without a head.
    length_band: str = ""
    projectivity: str = ""

    @property
    def label(self) -> str:
        return self.row[DEPREL].partition(":")[0]

    @property
    def features(self) -> set[str]:
        return {pair for pair in self.row[FEATS].split("|") if pair.partition("=")[0] in UNIVERSAL_FEATURES}


@dataclass
class _File:
    name: str
    text: str = ""
    words: list[Word] = field(default_factory=list)
    tokens: set[tuple[int, int]] = field(default_factory=set)
    sentences: set[tuple[int, int]] = field(default_factory=set)


def _letters(form: str) -> str:
    return "".join(unicodedata.normalize("NFC", form).split())


def _lay_out(sentences: Sequence[ConlluSentence], name: str) -> _File:
    file, pieces, place = _File(name), [], 0
    for number, sentence in enumerate(sentences):
        sentence_start, first_word = place, len(file.words)
        for token, first, end in sentence.tokens():
            pieces.append(_letters(token[FORM]))
            start, place = place, place + len(pieces[-1])
            file.tokens.add((start, place))
            for row, line in zip(sentence.words[first:end], sentence.lines[first:end], strict=True):
                head = _NO_HEAD if row[HEAD] == EMPTY else first_word + int(row[HEAD]) - 1 if int(row[HEAD]) else _ROOT
                file.words.append(Word(row, line, number, start, place, token is not row, head))
        file.sentences.add((sentence_start, place))
    file.text = "".join(pieces)
    _classify_arcs(file.words, [len(sentence.words) for sentence in sentences])
    return file


def _classify_arcs(words: list[Word], sentence_lengths: list[int]) -> None:
    heads = np.array([max(word.head, _ROOT) for word in words], np.int32)
    crossing = non_projective_arcs(heads, np.cumsum([0, *sentence_lengths], dtype=np.int32)).tolist()
    shortest = list(_LENGTH_BANDS)
    for index, word in enumerate(words):
        if word.head != _NO_HEAD:
            length = 0 if word.head == _ROOT else abs(word.head - index)
            word.length_band = _LENGTH_BANDS[shortest[bisect_right(shortest, length) - 1]]
            word.projectivity = _PROJECTIVITY[crossing[index]]


def _require_same_text(gold: _File, predicted: _File) -> None:
    if gold.text != predicted.text:
        place = sum(takewhile(bool, map(eq, gold.text, predicted.text)))
        line = next((word.line for word in predicted.words if word.end > place), None)
        found, expected = (
            repr(file.text[place : place + 20]) if file.text[place:] else "the end" for file in (predicted, gold)
        )
        raise InputError(predicted.name, line, f"the text differs from {gold.name}: found {found}, expected {expected}")


def _match_words(gold: list[Word], predicted: list[Word]) -> dict[int, int]:
    """The predicted word for each gold word that has one."""
    matches: dict[int, int] = {}
    i = j = 0
    while i < len(gold) and j < len(predicted):
        one, other = gold[i], predicted[j]
        if one.in_multiword or other.in_multiword:
            # A plain word that starts before the multiword token is no part of its stretch.
            i += not one.in_multiword and one.start < other.start
            j += not other.in_multiword and other.start < one.start
            end_i, end_j = _end_of_stretch(gold, predicted, i, j, (one if one.in_multiword else other).end)
            forms = (
                [_letters(word.row[FORM]).lower() for word in words] for words in (gold[i:end_i], predicted[j:end_j])
            )
            matches.update((i + left, j + right) for left, right in _common_subsequence(*forms))
            i, j = end_i, end_j
        elif (one.start, one.end) == (other.start, other.end):
            matches[i] = j
            i, j = i + 1, j + 1
        elif one.start <= other.start:
            i += 1
        else:
            j += 1
    return matches


def _end_of_stretch(gold: list[Word], predicted: list[Word], i: int, j: int, end: int) -> tuple[int, int]:
    """Past the words up to the character `end`, which moves on with each multiword token that reaches over it."""

    def is_inside(words: list[Word], index: int) -> bool:
        return index < len(words) and (
            words[index].start < end if words[index].in_multiword else words[index].end <= end
        )

    while is_inside(gold, i) or is_inside(predicted, j):
        takes_gold = i < len(gold) and (j == len(predicted) or gold[i].start <= predicted[j].start)
        word = gold[i] if takes_gold else predicted[j]
        end = max(end, word.end) if word.in_multiword else end
        i, j = i + takes_gold, j + (not takes_gold)
    return i, j


def _common_subsequence(first: list[str], second: list[str]) -> list[tuple[int, int]]:
    longest = [[0] * (len(second) + 1) for _ in range(len(first) + 1)]
    for i in reversed(range(len(first))):
        for j in reversed(range(len(second))):
            longest[i][j] = max(longest[i + 1][j], longest[i][j + 1], longest[i + 1][j + 1] + (first[i] == second[j]))
    pairs, i, j = [], 0, 0
    while i < len(first) and j < len(second):
        if first[i] == second[j]:
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif longest[i + 1][j] == longest[i][j]:
            i += 1
        else:
            j += 1
    return pairs


class Comparison:
    """The words of two files, matched. With `max_length`, only those of the gold sentences that are no longer."""

    def __init__(self, gold: _File, predicted: _File, max_length: int | None) -> None:
        _require_same_text(gold, predicted)
        self._matches = _match_words(gold.words, predicted.words)
        lengths = Counter(word.sentence for word in gold.words)
        self._kept = bytearray(len(gold.text) + 1)
        for word in gold.words:
            if lengths[word.sentence] <= (max_length or len(gold.words)):
                self._kept[word.start : word.end] = b"\1" * (word.end - word.start)
        self.gold, self.predicted = ([w for w in file.words if self._kept[w.start]] for file in (gold, predicted))
        pairs = ((gold.words[i], predicted.words[j]) for i, j in self._matches.items())
        self.pairs = [pair for pair in pairs if self._kept[pair[0].start]]

    def spans(self, gold: set[tuple[int, int]], predicted: set[tuple[int, int]]) -> Counts:
        gold, predicted = ({span for span in spans if self._kept[span[0]]} for spans in (gold, predicted))
        return Counts(len(gold & predicted), len(gold), len(predicted))

    def counts(self, is_right: Callable[[Word, Word], bool]) -> Counts:
        return Counts(sum(is_right(*pair) for pair in self.pairs), len(self.gold), len(self.predicted))

    def has_right_head(self, gold: Word, predicted: Word) -> bool:
        return predicted.head == (_ROOT if gold.head == _ROOT else self._matches.get(gold.head))

    def has_right_arc(self, gold: Word, predicted: Word) -> bool:
        return self.has_right_head(gold, predicted) and _has_right_label(gold, predicted)

    def by_sentence(self, is_right: Callable[[Word, Word], bool]) -> dict[str, Figure]:
        """The mean of the gold sentences' own accuracies, and the share of them without an error."""
        lengths = Counter(word.sentence for word in self.gold)
        right = Counter(gold.sentence for gold, predicted in self.pairs if is_right(gold, predicted))
        shares = [percentage(right[sentence], length) for sentence, length in lengths.items()]
        return {"mean": fmean(shares or [0.0]), "exact": percentage(shares.count(100), len(shares))}

    def by_label(self) -> dict[str, dict[str, Figure]]:
        gold, predicted = (Counter(word.label for word in words) for words in (self.gold, self.predicted))
        right = Counter(pair[0].label for pair in self.pairs if self.has_right_arc(*pair))
        labels = sorted(gold | predicted, key=lambda label: (-gold[label], label))
        return {label: Counts(right[label], gold[label], predicted[label]).row() for label in labels}

    def by_arc(self, kind_of: Callable[[Word], str], kinds: Iterable[str]) -> dict[str, dict[str, Figure]]:
        """Labelled scores. Precision is over the predicted arcs of a kind and recall over the gold ones: whether an
        arc is projective depends on the rest of its tree, so a right arc may be of one kind in each file.
        """
        gold, predicted = (Counter(map(kind_of, words)) for words in (self.gold, self.predicted))
        right = [pair for pair in self.pairs if self.has_right_arc(*pair)]
        found, confirmed = (Counter(kind_of(pair[side]) for pair in right) for side in (0, 1))
        rows: dict[str, dict[str, Figure]] = {}
        for kind in kinds:
            precision, recall = percentage(confirmed[kind], predicted[kind]), percentage(found[kind], gold[kind])
            f1 = float(harmonic_mean([precision, recall]))
            rows[kind] = {"precision": precision, "recall": recall, "F1": f1, "gold": gold[kind]}
        return rows


def _has_right_label(gold: Word, predicted: Word) -> bool:
    return gold.label == predicted.label


_TAG_CHECKS: dict[str, Callable[[Word, Word], bool]] = {
    "Words": lambda gold, predicted: True,
    "UPOS": lambda gold, predicted: gold.row[UPOS] == predicted.row[UPOS],
    "XPOS": lambda gold, predicted: gold.row[XPOS] == predicted.row[XPOS],
    "UFeats": lambda gold, predicted: gold.features == predicted.features,
    "AllTags": lambda gold, predicted: all(_TAG_CHECKS[name](gold, predicted) for name in ("UPOS", "XPOS", "UFeats")),
    "Lemmas": lambda gold, predicted: gold.row[LEMMA] in (EMPTY, predicted.row[LEMMA]),
}


def score_treebank(
    gold: Sequence[ConlluSentence],
    predicted: Sequence[ConlluSentence],
    gold_name: str = "gold",
    predicted_name: str = "predicted",
    max_length: int | None = None,
) -> Report:
    """Headline figures are F1, which is accuracy when the words are the same."""
    gold_file, predicted_file = _lay_out(gold, gold_name), _lay_out(predicted, predicted_name)
    comparison = Comparison(gold_file, predicted_file, max_length)
    counts = {
        "Tokens": comparison.spans(gold_file.tokens, predicted_file.tokens),
        "Sentences": comparison.spans(gold_file.sentences, predicted_file.sentences),
        **{name: comparison.counts(check) for name, check in _TAG_CHECKS.items()},
    }
    report = Report()
    if any(word.head != _NO_HEAD for word in comparison.gold):
        checks = {"UAS": comparison.has_right_head, "Labels": _has_right_label, "LAS": comparison.has_right_arc}
        counts |= {name: comparison.counts(check) for name, check in checks.items()}
        report.tables["By sentence"] = {name: comparison.by_sentence(check) for name, check in checks.items()}
        report.tables["By arc length"] = comparison.by_arc(attrgetter("length_band"), _LENGTH_BANDS.values())
        report.tables["By projectivity"] = comparison.by_arc(attrgetter("projectivity"), _PROJECTIVITY)
        report.tables["By label"] = comparison.by_label()
    report.figures = {name: count.f1 for name, count in counts.items()}
    return report
