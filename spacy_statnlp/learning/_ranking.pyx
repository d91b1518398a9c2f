"""Chooses one of several candidates for each word, with a one-output model over the candidates' task values."""

from libc.stdint cimport uint32_t
from libcpp.vector cimport vector

from ._scorer cimport Scorer, choice_gradient

import numpy as np


cdef inline void describe(Scorer scorer, int word, const uint32_t* values) noexcept nogil:
    cdef size_t i
    scorer.look_around(word, word, word + 1)
    for i in range(scorer.values.size()):
        scorer.values[i] = values[i]


def best_candidates(Scorer scorer, const int[::1] offsets, const uint32_t[:, ::1] values):
    """For word i, the best of the rows offsets[i] to offsets[i + 1] of `values`, or -1 if there are none."""
    cdef int word, candidate
    cdef float score, best_score = 0
    result = np.full(offsets.shape[0] - 1, -1, np.int32)
    cdef int[::1] best = result
    with nogil:
        for word in range(best.shape[0]):
            for candidate in range(offsets[word], offsets[word + 1]):
                describe(scorer, word, &values[candidate, 0])
                score = scorer.score()[0]
                if best[word] < 0 or score > best_score:
                    best[word], best_score = candidate, score
    return result


def learn_candidates(
    Scorer scorer, const int[::1] offsets, const uint32_t[:, ::1] values, const int[::1] gold, const int[::1] order
):
    """One update for each word in `order` whose gold row is not -1."""
    cdef int i, word, first, candidate
    cdef vector[float] scores, amounts
    cdef double loss = 0
    with nogil:
        for i in range(order.shape[0]):
            word, first = order[i], offsets[order[i]]
            if gold[word] < 0:
                continue
            scores.resize(offsets[word + 1] - first)
            amounts.resize(scores.size())
            scorer.redraw_dropout()
            for candidate in range(<int>scores.size()):
                describe(scorer, word, &values[first + candidate, 0])
                scores[candidate] = scorer.score()[0]
            loss += choice_gradient(scorer.trainer, scores.data(), scores.size(), gold[word] - first, amounts.data())
            for candidate in range(<int>scores.size()):
                if amounts[candidate]:
                    describe(scorer, word, &values[first + candidate, 0])
                    scorer.learn_one(0, amounts[candidate])
            scorer.trainer.step(scorer.trainer.margin)
    return loss
