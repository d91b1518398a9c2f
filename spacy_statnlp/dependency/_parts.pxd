from libc.stdint cimport uint32_t
from libcpp.vector cimport vector

from ..learning._scorer cimport Scorer
from ..learning._weights cimport Weights


cpdef enum Kind:
    ARC
    BETWEEN
    SIBLING
    GRANDPARENT
    GRAND_SIBLING


cdef enum:
    N_KINDS = 5


# Indices into `Part.nodes`, in the order of ROLES.
cdef enum:
    HEAD, DEPENDENT, INNER, GRAND, MIDDLE, N_ROLES


# Indices into `Part.values`, in the order of VALUES.
cdef enum:
    DISTANCE, HEAD_REPEATS, DEPENDENT_REPEATS, VERBS, PUNCTUATION, CONJUNCTIONS, GUIDE
    INNER_DISTANCE, INNER_GUIDE, GRAND_SIDE, GRAND_GUIDE, N_VALUES


# Words count from 1. Node 0 is the root, and also stands for no sibling.
cdef struct Part:
    int nodes[N_ROLES]
    uint32_t values[N_VALUES]


# One atom of one template, or one word between the ends of an arc.
cdef struct Member:
    int template_index
    int index


# A part whose keys wait to be looked up.
cdef struct Request:
    int end_of_keys
    int outputs[2]


cdef class PartScorer:
    cdef Scorer scorer
    cdef Weights weights
    # The program's templates that are in use. Those of kind k are templates[bounds[k]:bounds[k + 1]].
    cdef vector[int] templates
    cdef int bounds[N_KINDS + 1]
    cdef vector[Member] word_members
    cdef vector[Member] value_members[N_KINDS]
    cdef int first, size
    # By node, role and template: the sum of the hashes of the template's atoms that belong to the role.
    cdef vector[uint32_t] partial_keys
    # By BETWEEN template and node: the last node before it that gives the same feature, or 0.
    cdef vector[int] previous_alike
    cdef vector[uint32_t] keys, rows
    cdef int n_keys
    cdef vector[Request] requests
    cdef vector[float] scores
    # For each key of the latest arc, after the ARC templates' own: its template, and the word between.
    cdef vector[Member] between

    cdef int read(self, int first, int end) except -1 nogil
    cdef int request(self, Kind kind, const Part* part) except -1 nogil
    cdef int finish(self) except -1 nogil
    cdef int learn(self, Kind kind, const Part* part, float amount) except -1 nogil
    cdef uint32_t _word_value(self, int atom, int node) noexcept nogil
    cdef uint32_t* _partial(self, int node, int role) noexcept nogil
    cdef void _sum_keys(self, Kind kind, const Part* part, uint32_t* keys) noexcept nogil
    cdef int _extract(self, Kind kind, const Part* part, uint32_t* keys) noexcept nogil
