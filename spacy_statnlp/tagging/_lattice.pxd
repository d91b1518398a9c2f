from libcpp.vector cimport vector


cdef struct Partial:
    double score
    int previous_node
    int previous_rank


cdef class Lattice:
    # Word i has the nodes node_starts[i] to node_starts[i + 1].
    cdef vector[int] node_starts
    cdef vector[int] tags
    cdef vector[float] node_scores
    # The edges into a node, one from each node of the word before, start at edge_starts[node].
    cdef vector[size_t] edge_starts
    cdef vector[float] edge_scores
    # The results of `find_best`, a node for each word, and of `find_marginals`.
    cdef vector[int] best
    cdef vector[float] node_marginals
    cdef vector[float] edge_marginals
    cdef vector[double] forward
    cdef vector[double] backward
    cdef vector[int] back_pointers

    cdef int clear(self) except -1 nogil
    cdef int add_node(self, int tag, float score) except -1 nogil
    cdef int end_word(self) except -1 nogil
    cdef int n_words(self) noexcept nogil
    cdef double find_best(self) except? -1 nogil
    cdef double find_marginals(self) except? -1 nogil
