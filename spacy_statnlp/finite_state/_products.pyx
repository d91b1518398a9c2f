"""Constructions that run graphs side by side. Their results may have dead ends."""

from libc.math cimport INFINITY
from libcpp.vector cimport vector

from ._graph cimport EPSILON, IDENTITY, UNKNOWN, Arc, Graph, Interner, is_empty

cdef enum:
    NOWHERE = -1
    NOT_YET_KNOWN = -2


cdef inline int state_of(Interner states, int first, int second, int third) except -1 nogil:
    cdef int[3] key = [first, second, third]
    return states.add(key, 3)


cdef inline int find_arcs(Graph graph, int state, int upper, int lower) noexcept nogil:
    """The first arc of `state` whose label is not before upper:lower."""
    cdef int middle, low = graph.starts[state], high = graph.starts[state + 1]
    while low < high:
        middle = (low + high) >> 1
        if graph.arcs[middle].upper < upper or (graph.arcs[middle].upper == upper and graph.arcs[middle].lower < lower):
            low = middle + 1
        else:
            high = middle
    return low


def intersect(Graph left not None, Graph right not None, bint subtract):
    """The paths of `left` whose labels `right` has too or, with `subtract`, has not.

    `right` has no empty arcs, and for `subtract` is deterministic.
    """
    cdef Graph result = Graph()
    cdef Interner states = Interner()
    cdef size_t current = 0
    cdef int one, other, i, k, end, target
    cdef bint is_matched
    cdef Arc arc
    with nogil:
        state_of(states, 0, 0, 0)
        while current < states.hashes.size():
            one, other = states.items[3 * current], states.items[3 * current + 1]
            end = 0 if other == NOWHERE else right.starts[other + 1]
            for i in range(left.starts[one], left.starts[one + 1]):
                arc = left.arcs[i]
                if is_empty(arc):
                    result.add_arc(EPSILON, EPSILON, state_of(states, arc.target, other, 0), arc.weight)
                    continue
                k = 0 if other == NOWHERE else find_arcs(right, other, arc.upper, arc.lower)
                is_matched = False
                while k < end and right.arcs[k].upper == arc.upper and right.arcs[k].lower == arc.lower:
                    target = state_of(states, arc.target, right.arcs[k].target, 0)
                    result.add_arc(arc.upper, arc.lower, target, arc.weight + (0 if subtract else right.arcs[k].weight))
                    is_matched = True
                    k += 1
                if subtract and not is_matched:
                    result.add_arc(arc.upper, arc.lower, state_of(states, arc.target, NOWHERE, 0), arc.weight)
            if subtract:
                result.end_state(left.finals[one] if other == NOWHERE or right.finals[other] == INFINITY else INFINITY)
            else:
                result.end_state(left.finals[one] + right.finals[other])
            current += 1
    return result


cdef inline int add_joined(Graph result, Arc first, Arc second, int target) except -1 nogil:
    """IDENTITY:IDENTITY copies a symbol from outside the alphabet, and UNKNOWN:UNKNOWN changes it to another."""
    cdef float weight = first.weight + second.weight
    cdef int upper = UNKNOWN if first.upper == IDENTITY else first.upper
    cdef int lower = UNKNOWN if second.lower == IDENTITY else second.lower
    cdef int n_copies = (first.upper == IDENTITY) + (second.lower == IDENTITY)
    if upper == UNKNOWN and lower == UNKNOWN and n_copies != 1:
        result.add_arc(IDENTITY, IDENTITY, target, weight)
    if n_copies < 2:
        result.add_arc(upper, lower, target, weight)
    return 0


def compose(Graph left not None, Graph right not None, const unsigned char[::1] is_unseen):
    """`right` reads what `left` writes, except the symbols that are `is_unseen`, such as epsilon.

    Between two symbols `left` makes its lone moves before `right` does, so that no path comes out twice.
    """
    cdef Graph result = Graph()
    cdef Interner states = Interner()
    cdef size_t current = 0
    cdef int one, other, i, k, end, lowest, highest
    cdef bint right_has_moved, left_can_move
    cdef Arc arc
    with nogil:
        state_of(states, 0, 0, False)
        while current < states.hashes.size():
            one, other = states.items[3 * current], states.items[3 * current + 1]
            right_has_moved, left_can_move = states.items[3 * current + 2], False
            end = right.starts[other + 1]
            result.tick(left.starts[one + 1] - left.starts[one])
            for i in range(left.starts[one], left.starts[one + 1]):
                arc = left.arcs[i]
                if is_unseen[arc.lower]:
                    left_can_move = True
                    if not right_has_moved:
                        result.add_arc(arc.upper, arc.lower, state_of(states, arc.target, other, False), arc.weight)
                    continue
                lowest = highest = arc.lower
                if arc.lower <= IDENTITY:
                    lowest, highest = UNKNOWN, IDENTITY
                k = find_arcs(right, other, lowest, 0)
                while k < end and right.arcs[k].upper <= highest:
                    add_joined(result, arc, right.arcs[k], state_of(states, arc.target, right.arcs[k].target, False))
                    k += 1
            k = right.starts[other]
            while k < end and right.arcs[k].upper == EPSILON:
                arc = right.arcs[k]
                result.add_arc(EPSILON, arc.lower, state_of(states, one, arc.target, left_can_move), arc.weight)
                k += 1
            result.end_state(left.finals[one] + right.finals[other])
            current += 1
    return result


cdef class RuleStates:
    """The intersection of many automata, built only as far as it is asked for. A state is one of each automaton's."""
    cdef const int[:, ::1] moves
    cdef const unsigned char[::1] is_final
    cdef Graph result
    cdef Interner tuples
    cdef vector[int] key, known_moves
    cdef vector[char] accepts

    def __cinit__(self, moves, is_final, starts, Graph result):
        self.moves, self.is_final, self.result, self.tuples, self.key = moves, is_final, result, Interner(), starts
        self.add()

    cdef int add(self) except -1 nogil:
        cdef int member, state = self.tuples.add(self.key.data(), self.key.size())
        cdef bint accepts = True
        if state == <int>self.accepts.size():
            for member in self.key:
                accepts &= self.is_final[member]
            self.accepts.push_back(accepts)
            self.known_moves.resize(self.known_moves.size() + self.moves.shape[0], NOT_YET_KNOWN)
            self.result.grow((self.key.size() + self.moves.shape[0]) // 4)
        return state

    cdef inline int move(self, int state, int label) except -2 nogil:
        cdef size_t rule, place = <size_t>state * self.moves.shape[0] + label
        cdef int target = self.known_moves[place]
        if target == NOT_YET_KNOWN:
            for rule in range(self.key.size()):
                self.key[rule] = self.moves[label, self.tuples.items[self.tuples.starts[state] + rule]]
                if self.key[rule] == NOWHERE:
                    target = NOWHERE
                    break
            else:
                target = self.add()
            self.known_moves[place] = target
        return target


def compose_rules(
    Graph lexicon not None, moves, is_final, starts, const int[::1] offsets, const int[:, ::1] choices, word=None
):
    """Compose a lexicon with the intersection of two-level rules; with `word`, only for that surface string.

    moves[label, state] is the next state of a rule, or -1. The lexical symbol s may be realised by each row
    (label, surface) of choices[offsets[s] : offsets[s + 1]]. The rules do not see a symbol whose label is -1.
    EPSILON's choices are insertions, and as in `compose` they wait for the lexicon's lone moves.
    """
    cdef Graph result = Graph()
    cdef RuleStates rules = RuleStates(moves, is_final, starts, result)
    cdef Interner states = Interner()
    cdef vector[int] wanted = word or []
    cdef bint is_free = word is None, has_inserted, can_move, is_insertion
    cdef size_t current = 0
    cdef int state, rule_state, position, i, choice, label, surface, target, after
    cdef Arc arc
    with nogil:
        state_of(states, 0, 0, 0)
        while current < states.hashes.size():
            state, rule_state = states.items[3 * current], states.items[3 * current + 1]
            position, has_inserted = states.items[3 * current + 2] >> 1, states.items[3 * current + 2] & 1
            can_move = False
            for i in range(lexicon.starts[state], lexicon.starts[state + 1] + 1):
                is_insertion = i == lexicon.starts[state + 1]
                arc = Arc(EPSILON, EPSILON, state, 0) if is_insertion else lexicon.arcs[i]
                choice = offsets[arc.lower]
                if not is_insertion and (
                    arc.lower == EPSILON or (choice < offsets[arc.lower + 1] and choices[choice, 0] == NOWHERE)
                ):
                    can_move = True
                    if not has_inserted:
                        target = state_of(states, arc.target, rule_state, 2 * position)
                        result.add_arc(arc.upper, arc.lower, target, arc.weight)
                    continue
                for choice in range(offsets[arc.lower], offsets[arc.lower + 1]):
                    label, surface, after = choices[choice, 0], choices[choice, 1], position
                    if not is_free and surface != EPSILON:
                        if position == <int>wanted.size() or wanted[position] != max(surface, <int>IDENTITY):
                            continue
                        after += 1
                    target = rules.move(rule_state, label)
                    if target != NOWHERE:
                        target = state_of(states, arc.target, target, 2 * after + (is_insertion and can_move))
                        result.add_arc(arc.upper, surface, target, arc.weight)
            if rules.accepts[rule_state] and position == <int>wanted.size():
                result.end_state(lexicon.finals[state])
            else:
                result.end_state(INFINITY)
            current += 1
    return result
