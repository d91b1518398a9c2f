from libc.stdint cimport uint32_t, uint64_t
from libcpp.vector cimport vector

from ._weights cimport Weights


cpdef enum Rule:
    PERCEPTRON
    MIRA
    ADAGRAD


# What the pending update adds to one weight.
cdef struct Change:
    uint32_t key
    int output
    float amount
    # Where the feature's origin starts in `pending_origins`.
    int origin
    int slot


cdef class Trainer:
    cdef readonly Weights weights
    cdef readonly double clock
    # Whether tasks should hand in the gradient of the log-likelihood rather than gold minus predicted.
    cdef readonly bint is_probabilistic
    cdef readonly float margin
    cdef readonly float dropout
    cdef uint64_t random_state
    cdef Rule rule
    cdef float learn_rate
    cdef float l2
    cdef vector[Change] changes
    cdef vector[int] slots
    # An origin says how a feature was made, in `origin_size` numbers. `origins` has one per feature added here.
    cdef int origin_size
    cdef vector[uint32_t] pending_origins
    cdef vector[uint32_t] origins

    cdef int add(
        self, uint32_t key, const uint32_t* origin, const int* outputs, const float* amounts, int n_outputs
    ) except -1 nogil
    cdef int step(self, float cost) except -1 nogil
    cdef int _slot_of(self, uint32_t key, int output) noexcept nogil
    cdef int _grow_slots(self) except -1 nogil
    cdef float _mira_rate(self, float cost) noexcept nogil
