from libcpp.vector cimport vector

# A graph is an array of cells. It starts with its roots, which are values.
#   value   the index of a node, or an atom: ATOM minus its number
#   node    VARIABLE, or RECORD minus n followed by n pairs of a feature (an atom) and a value, by feature number
# Only indices are not negative, so a graph moves by adding to those cells. Unification overwrites a node's first
# cell with the value that the node has become.
cdef enum:
    VARIABLE = -1
    RECORD = -2
    ATOM = -268435456
    SLASH = ATOM - 1
    FALSE = ATOM - 2


cdef class Unifier:
    cdef vector[int] heap, copies, frozen

    cdef int load(self, const int* cells, int size) except -1 nogil
    cdef int unify(self, int first, int second, int depth) except -1 nogil
    cdef int freeze(self, const vector[int]& roots, const vector[int]& dropped) except -1 nogil
    cdef int _copy(self, int value, int depth, bint keep) except? -1 nogil


cdef inline bint clash(
    const int* first, int first_value, const int* second, int second_value, int depth
) noexcept nogil:
    """Whether two graphs plainly disagree within `depth` levels. Finds most failures without copying."""
    if first_value < 0 or second_value < 0:
        if first_value < 0 and second_value < 0:
            return first_value != second_value
        return (first[first_value] if first_value >= 0 else second[second_value]) != VARIABLE
    if depth == 0:
        return False
    cdef const int* one = first + first_value + 1
    cdef const int* other = second + second_value + 1
    cdef const int* one_end = one + 2 * max(RECORD - first[first_value], 0)
    cdef const int* other_end = other + 2 * max(RECORD - second[second_value], 0)
    while one < one_end and other < other_end:
        if one[0] > other[0]:
            one += 2
        elif one[0] < other[0]:
            other += 2
        elif (one[1] != other[1] or one[1] >= 0) and clash(first, one[1], second, other[1], depth - 1):
            return True
        else:
            one += 2
            other += 2
    return False
