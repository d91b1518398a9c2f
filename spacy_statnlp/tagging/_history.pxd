cdef enum:
    # In a history: there is no word here.
    NO_ENTRY = -1
    MAX_REACH = 8


cdef class HistoryScorer:
    cdef const int[::1] word_sets, offsets, tags
    # Paths are merged when their last `order` tags agree. `score` is shown the last `reach` tags.
    cdef int order, reach

    cdef int begin_word(self, int word, int first, int end) except -1 nogil
    cdef int score(self, int word, const int* history, float* scores) except -1 nogil
    cdef float end_score(self, const int* history) noexcept nogil


cdef void normalize(float* scores, int n_scores) noexcept nogil
