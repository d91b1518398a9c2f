"""Determinisation and minimisation, both with the pair of symbols on an arc as its label."""

cimport cython
from libc.math cimport INFINITY, rint
from libc.string cimport memcpy
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from ._graph cimport Arc, Graph, Interner, is_empty

from ..errors import LimitError

# Differences of weights are rounded to this step, or rounding errors would tell equal states apart.
cdef double STEP = 1.0 / 16384


cdef inline int bits_of(float weight) noexcept nogil:
    cdef int bits
    memcpy(&bits, &weight, 4)
    return bits


cdef inline float weight_of(int bits) noexcept nogil:
    cdef float weight
    memcpy(&weight, &bits, 4)
    return weight


cdef inline float rounded(double weight) noexcept nogil:
    return rint(weight / STEP) * STEP + 0.0 if weight else 0


cdef inline bint by_label(const Arc& one, const Arc& other) noexcept nogil:
    if one.upper != other.upper:
        return one.upper < other.upper
    if one.lower != other.lower:
        return one.lower < other.lower
    return one.weight < other.weight


cdef int refuse_negative_cycle() except -1 with gil:
    raise LimitError("the transducer has a cycle of negative weight, so no path through it is the best")


@cython.final
cdef class Subsets:
    """Sets of states, each member with the weight that is still owed on the way to it."""
    cdef Graph graph, result
    cdef Interner sets
    cdef vector[float] owed
    # `queue` may hold a state several times; `lengths` counts the empty arcs on the best way to it.
    cdef vector[int] members, queue, lengths, key
    # The set that each state leads to on its own, once known: most sets of a lexicon come about that way.
    cdef vector[int] set_of_state

    def __cinit__(self, Graph graph, Graph result):
        self.graph, self.result, self.sets = graph, result, Interner()
        self.owed.assign(graph.finals.size(), INFINITY)
        self.lengths.resize(graph.finals.size())
        self.set_of_state.assign(graph.finals.size(), -1)

    cdef inline int reach(self, int state, float weight, int length) except -1 nogil:
        if weight < self.owed[state]:
            if self.owed[state] == INFINITY:
                self.members.push_back(state)
            if length > <int>self.members.size():
                refuse_negative_cycle()
            self.owed[state], self.lengths[state] = weight, length
            self.queue.push_back(state)
        return 0

    cdef int of_state(self, int state) except -1 nogil:
        if self.set_of_state[state] < 0:
            self.reach(state, 0, 0)
            self.set_of_state[state] = self.close()
        return self.set_of_state[state]

    cdef int close(self) except -1 nogil:
        """The number of the set of all that was reached, and all that empty arcs lead to from there."""
        cdef size_t done = 0, n_sets = self.sets.hashes.size()
        cdef int state, arc, end
        while done < self.queue.size():
            state = self.queue[done]
            done += 1
            arc, end = self.graph.starts[state], self.graph.starts[state + 1]
            while arc < end and is_empty(self.graph.arcs[arc]):
                self.reach(
                    self.graph.arcs[arc].target, self.owed[state] + self.graph.arcs[arc].weight, self.lengths[state] + 1
                )
                arc += 1
            if done > self.members.size():
                self.result.grow(1)
        self.result.tick(done)
        sort(self.members.begin(), self.members.end())
        self.key.clear()
        for state in self.members:
            end = self.graph.starts[state + 1]
            # A state with only empty arcs has done its work.
            if self.graph.finals[state] != INFINITY or (
                end > self.graph.starts[state] and not is_empty(self.graph.arcs[end - 1])
            ):
                self.key.push_back(state)
                self.key.push_back(bits_of(self.owed[state]))
            self.owed[state] = INFINITY
        self.members.clear()
        self.queue.clear()
        state = self.sets.add(self.key.data(), self.key.size())
        if self.sets.hashes.size() > n_sets:
            self.result.grow(self.key.size() // 2)
        return state


def determinize(Graph graph not None, bint encode_weights):
    """The subset construction, which also removes empty arcs.

    An arc takes the least weight of those it stands for, and the others owe the rest. That need not end where cycles
    differ in weight. With `encode_weights` the weight is part of the label, and it always ends.
    """
    cdef Graph result = Graph()
    cdef Subsets subsets = Subsets(graph, result)
    cdef Interner sets = subsets.sets
    cdef vector[Arc] arcs
    cdef Arc arc
    cdef int i, member, state, target
    cdef size_t first, end, k, current = 0
    cdef float owed, final
    with nogil:
        subsets.of_state(0)
        while current < sets.hashes.size():
            arcs.clear()
            final = INFINITY
            for member in range(sets.starts[current] // 2, sets.starts[current + 1] // 2):
                state, owed = sets.items[2 * member], weight_of(sets.items[2 * member + 1])
                final = min(final, owed + graph.finals[state])
                for i in range(graph.starts[state], graph.starts[state + 1]):
                    arc = graph.arcs[i]
                    if not is_empty(arc):
                        arc.weight += owed
                        arcs.push_back(arc)
            if sets.starts[current + 1] - sets.starts[current] > 2:
                sort(arcs.begin(), arcs.end(), by_label)
            first = 0
            while first < arcs.size():
                arc, end = arcs[first], first + 1
                while end < arcs.size() and arcs[end].upper == arc.upper and arcs[end].lower == arc.lower:
                    if encode_weights and arcs[end].weight != arc.weight:
                        break
                    end += 1
                if end == first + 1:
                    target = subsets.of_state(arc.target)
                else:
                    for k in range(first, end):
                        subsets.reach(arcs[k].target, rounded(arcs[k].weight - arc.weight), 0)
                    target = subsets.close()
                result.add_arc(arc.upper, arc.lower, target, arc.weight)
                first = end
            result.end_state(final)
            current += 1
    return result


def push_weights(Graph graph not None):
    """Move the weights of a trimmed graph as near the start as they go, so that equivalent states look alike.

    With d(s) the least weight from s to the end, an arc from s to t gains d(t) - d(s). Final states carry d(0).
    """
    cdef Graph result = Graph()
    cdef vector[int] starts, incoming, sources, queue, lengths
    cdef vector[double] distances
    cdef int state, i, source, n_states = graph.finals.size()
    cdef size_t done = 0
    cdef Arc arc
    with nogil:
        graph.find_incoming(starts, incoming, sources)
        lengths.resize(n_states)
        for state in range(n_states):
            distances.push_back(graph.finals[state])
            if graph.finals[state] != INFINITY:
                queue.push_back(state)
        while done < queue.size():
            state = queue[done]
            done += 1
            if lengths[state] > n_states:
                refuse_negative_cycle()
            for i in range(starts[state], starts[state + 1]):
                source = sources[incoming[i]]
                if distances[state] + graph.arcs[incoming[i]].weight < distances[source]:
                    distances[source] = distances[state] + graph.arcs[incoming[i]].weight
                    lengths[source] = lengths[state] + 1
                    queue.push_back(source)
                    result.grow(1)
        for state in range(n_states):
            for i in range(graph.starts[state], graph.starts[state + 1]):
                arc = graph.arcs[i]
                arc.weight = rounded(arc.weight + distances[arc.target] - distances[state])
                result.add_arc(arc.upper, arc.lower, arc.target, arc.weight)
            if graph.finals[state] == INFINITY:
                result.end_state(INFINITY)
            else:
                result.end_state(rounded(graph.finals[state] - distances[state]) + distances[0])
    return result


@cython.final
cdef class Partition:
    """Block b holds items[firsts[b] : ends[b]], with its marked items in front."""
    cdef vector[int] items, places, blocks, firsts, ends, n_marked, touched

    cdef int start(self, vector[int]& blocks, int n_blocks) except -1 nogil:
        cdef int item, block, total = 0
        self.blocks.swap(blocks)
        self.items.resize(self.blocks.size())
        self.places.resize(self.blocks.size())
        self.n_marked.resize(n_blocks)
        self.firsts.resize(n_blocks)
        self.ends.resize(n_blocks)
        for block in self.blocks:
            self.ends[block] = self.ends[block] + 1
        for block in range(n_blocks):
            self.firsts[block] = total
            total += self.ends[block]
            self.ends[block] = self.firsts[block]
        for item in range(<int>self.blocks.size()):
            block = self.blocks[item]
            self.places[item] = self.ends[block]
            self.items[self.ends[block]] = item
            self.ends[block] = self.ends[block] + 1
        return 0

    cdef inline int mark(self, int item) except -1 nogil:
        """At most once for each item between splits."""
        cdef int block = self.blocks[item], front = self.firsts[block] + self.n_marked[block]
        cdef int displaced = self.items[front], place = self.places[item]
        self.items[place], self.places[displaced] = displaced, place
        self.items[front], self.places[item] = item, front
        if self.n_marked[block] == 0:
            self.touched.push_back(block)
        self.n_marked[block] = self.n_marked[block] + 1
        return 0

    cdef int split(self) except -1 nogil:
        """Part the marked items from the others. The smaller half is the new block, which gives the log n."""
        cdef int block, middle, first, end, place
        for block in self.touched:
            first, end = self.firsts[block], self.ends[block]
            middle = first + self.n_marked[block]
            self.n_marked[block] = 0
            if middle == end:
                continue
            if middle - first <= end - middle:
                self.firsts[block] = end = middle
            else:
                self.ends[block] = first = middle
            for place in range(first, end):
                self.blocks[self.items[place]] = self.firsts.size()
            self.firsts.push_back(first)
            self.ends.push_back(end)
            self.n_marked.push_back(0)
        self.touched.clear()
        return 0


def merge_states(Graph graph not None):
    """The smallest graph with the paths of a trimmed, deterministic one, by Valmari and Lehtinen's refinement.

    States are split by whether they have an arc in a group of arcs, and groups by the block that their arcs enter.
    """
    cdef Graph result = Graph()
    cdef Partition states = Partition(), arcs = Partition()
    cdef Interner finals = Interner(), labels = Interner()
    cdef vector[int] starts, incoming, sources, blocks, numbers, queue
    cdef int[3] label
    cdef int state, place, i
    cdef size_t block = 1, group = 0, done = 0
    cdef Arc arc
    with nogil:
        graph.find_incoming(starts, incoming, sources)
        for state in range(<int>graph.finals.size()):
            label[0] = bits_of(graph.finals[state])
            blocks.push_back(finals.add(label, 1))
        states.start(blocks, finals.hashes.size())
        for arc in graph.arcs:
            label[0], label[1], label[2] = arc.upper, arc.lower, bits_of(arc.weight)
            blocks.push_back(labels.add(label, 3))
        arcs.start(blocks, labels.hashes.size())
        while group < arcs.firsts.size():
            for place in range(arcs.firsts[group], arcs.ends[group]):
                states.mark(sources[arcs.items[place]])
            result.tick(arcs.ends[group] - arcs.firsts[group])
            states.split()
            group += 1
            while block < states.firsts.size():
                for place in range(states.firsts[block], states.ends[block]):
                    state = states.items[place]
                    for i in range(starts[state], starts[state + 1]):
                        arcs.mark(incoming[i])
                arcs.split()
                block += 1
        numbers.assign(states.firsts.size(), -1)
        numbers[states.blocks[0]] = 0
        queue.push_back(0)
        while done < queue.size():
            state = queue[done]
            done += 1
            for i in range(graph.starts[state], graph.starts[state + 1]):
                arc = graph.arcs[i]
                if numbers[states.blocks[arc.target]] < 0:
                    numbers[states.blocks[arc.target]] = queue.size()
                    queue.push_back(arc.target)
                result.add_arc(arc.upper, arc.lower, numbers[states.blocks[arc.target]], arc.weight)
            result.end_state(graph.finals[state])
    return result
