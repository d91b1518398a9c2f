"""Applies Brill's rules to a batch of sentences, and learns them with incrementally kept scores.

A rule travels as a row: kind, source, target, then MAX_CONDITIONS atoms (-1 for none) and as many values.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libcpp cimport bool as cbool
from libcpp.algorithm cimport find, sort, unique
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from ..learning.key_index cimport KeyIndex, pair_key

import numpy as np


cpdef enum Kind:
    # Change the tag if the target is among the word's candidates; change it regardless; add the target beside it.
    CHANGE
    FORCE
    ADD


cpdef enum Source:
    WORD
    TAG
    CHARACTER


cdef enum:
    N_CONDITIONS = 4
    NO_TAG = -1
    FILTER_BITS = 21

MAX_CONDITIONS = N_CONDITIONS


cdef struct Atom:
    int source
    int column
    # It holds if any word from the offset `first` to `last` has the value. Outside the sentence the value is 0.
    int first
    int last


cdef struct Rule:
    int kind
    int source
    int target
    int atoms[N_CONDITIONS]
    uint32_t values[N_CONDITIONS]


@cython.final
cdef class Tagging:
    """Words with their current tags, indexed by the pair of that tag and each other candidate."""
    cdef vector[Atom] atoms
    cdef const uint32_t[:, ::1] table, categories
    cdef const uint32_t[::1] characters
    cdef const int[::1] character_starts, spellings, word_sets, offsets, candidates
    cdef const unsigned char[::1] is_narrowed
    cdef bint is_immediate
    cdef vector[int] firsts, ends
    cdef int[::1] tags
    # Word w has a flag for each candidate from added_starts[w] on: whether a rule has added it.
    cdef vector[size_t] added_starts
    cdef vector[char] added
    cdef KeyIndex pairs
    # A list may hold words whose tag has changed since, and is out of order while it `is_mixed`.
    cdef vector[vector[int]] pair_words
    cdef vector[char] is_mixed
    cdef vector[int] matches, all_words

    def __cinit__(self, view, const int[::1] starts, guesses, int[::1] tags, bint is_immediate):
        """`tags` is changed in place."""
        cdef int sentence, word
        cdef size_t n_entries = 0
        for source, column, first, last in view.atoms:
            self.atoms.push_back(Atom(source, column, first, last))
        self.table, self.categories, self.spellings = view.table, view.categories, view.spellings
        self.characters, self.character_starts = view.characters, view.character_starts
        self.word_sets, self.offsets, self.candidates = guesses.word_sets, guesses.offsets, guesses.tags
        self.is_narrowed, self.tags, self.is_immediate = guesses.is_narrowed.view(np.uint8), tags, is_immediate
        with nogil:
            self.added_starts.push_back(0)
            for sentence in range(starts.shape[0] - 1):
                for word in range(starts[sentence], starts[sentence + 1]):
                    self.firsts.push_back(starts[sentence])
                    self.ends.push_back(starts[sentence + 1])
                    self.all_words.push_back(word)
                    n_entries += self.end_entry(word) - self.first_entry(word)
                    self.added_starts.push_back(n_entries)
                    self.index(word)
            self.added.resize(n_entries)

    cdef inline int first_entry(self, int word) noexcept nogil:
        return self.offsets[self.word_sets[word]]

    cdef inline int end_entry(self, int word) noexcept nogil:
        return self.offsets[self.word_sets[word] + 1]

    cdef inline char* added_flag(self, int word, int tag) noexcept nogil:
        """NULL if the tag is not among the word's candidates."""
        cdef int entry
        for entry in range(self.first_entry(word), self.end_entry(word)):
            if self.candidates[entry] == tag:
                return &self.added[self.added_starts[word] + entry - self.first_entry(word)]
        return NULL

    cdef int index(self, int word) except -1 nogil:
        cdef int entry, number
        for entry in range(self.first_entry(word), self.end_entry(word)):
            if self.candidates[entry] != self.tags[word]:
                number = self.pairs.add(<uint64_t>self.tags[word] << 32 | self.candidates[entry])
                if number == <int>self.pair_words.size():
                    self.pair_words.resize(number + 1)
                    self.is_mixed.push_back(False)
                elif self.pair_words[number].back() >= word:
                    self.is_mixed[number] = True
                self.pair_words[number].push_back(word)
        return 0

    cdef inline uint32_t value_at(self, const Atom* atom, int word, int offset) noexcept nogil:
        if not self.firsts[word] <= word + offset < self.ends[word]:
            return 0
        if atom.source == TAG:
            return self.categories[self.tags[word + offset], atom.column]
        return self.table[word + offset + 1, atom.column]

    cdef inline bint has(self, const Atom* atom, int word, uint32_t value) noexcept nogil:
        cdef int offset, place
        for offset in range(atom.first, atom.last + 1):
            if atom.source != CHARACTER:
                if self.value_at(atom, word, offset) == value:
                    return True
            elif self.firsts[word] <= word + offset < self.ends[word]:
                place = self.spellings[word + offset]
                for place in range(self.character_starts[place], self.character_starts[place + 1]):
                    if self.characters[place] == value:
                        return True
        return False

    cdef int values_of(self, const Atom* atom, int word, vector[uint32_t]& values) except -1 nogil:
        """All the distinct values for which `has` holds."""
        cdef int offset, place
        cdef uint32_t value
        values.clear()
        for offset in range(atom.first, atom.last + 1):
            if atom.source != CHARACTER:
                value = self.value_at(atom, word, offset)
                if find(values.begin(), values.end(), value) == values.end():
                    values.push_back(value)
            elif self.firsts[word] <= word + offset < self.ends[word]:
                place = self.spellings[word + offset]
                for place in range(self.character_starts[place], self.character_starts[place + 1]):
                    if find(values.begin(), values.end(), self.characters[place]) == values.end():
                        values.push_back(self.characters[place])
        return 0

    cdef int match(self, const Rule* rule, bint is_immediate) except -1 nogil:
        """Fill `matches` with the words that the rule would change, and leave the tags as they are."""
        cdef vector[int]* words = &self.all_words
        cdef int word, k, number = self.pairs.find(<uint64_t>rule.source << 32 | rule.target)
        self.matches.clear()
        if rule.kind != FORCE:
            if number < 0:
                return 0
            words = &self.pair_words[number]
            if self.is_mixed[number]:
                sort(words.begin(), words.end())
                words.erase(unique(words.begin(), words.end()), words.end())
                self.is_mixed[number] = False
        for word in words[0]:
            if self.tags[word] != rule.source:
                continue
            for k in range(N_CONDITIONS):
                if rule.atoms[k] >= 0 and not self.has(&self.atoms[rule.atoms[k]], word, rule.values[k]):
                    break
            else:
                if rule.kind == ADD and self.added_flag(word, rule.target)[0]:
                    continue
                if rule.kind == FORCE and self.is_narrowed[self.word_sets[word]]:
                    if not self.added_flag(word, rule.target):
                        continue
                self.matches.push_back(word)
                if is_immediate and rule.kind != ADD:
                    self.tags[word] = rule.target
        for word in self.matches:
            self.tags[word] = rule.source
        return 0

    cdef int commit(self, const Rule* rule) except -1 nogil:
        cdef int word
        for word in self.matches:
            if rule.kind == ADD:
                self.added_flag(word, rule.target)[0] = True
            else:
                self.tags[word] = rule.target
                self.index(word)
        return 0

    cdef pair[int, int] judge(self, const Rule* rule, const int* gold) noexcept nogil:
        """How many of the matches would become right, and how many wrong or needlessly ambiguous."""
        cdef int word, good = 0, bad = 0
        for word in self.matches:
            if gold[word] == rule.target:
                good += 1
            elif gold[word] == rule.source or (rule.kind == ADD and gold[word] != NO_TAG):
                bad += 1
        return pair[int, int](good, bad)

    def apply(self, const uint32_t[:, ::1] rules, const int[::1] gold=None, int price=1):
        """Apply the rules in order. With `gold`, skip each that would do harm, and return which ones were applied."""
        cdef const Rule* rule
        cdef pair[int, int] counts
        cdef int i
        if rules.shape[1] * sizeof(uint32_t) != sizeof(Rule):
            raise ValueError("the rows are not rules")
        result = np.ones(rules.shape[0], bool)
        cdef unsigned char[::1] is_applied = result.view(np.uint8)
        with nogil:
            for i in range(rules.shape[0]):
                rule = <const Rule*>&rules[i, 0]
                self.match(rule, self.is_immediate)
                if gold is not None and not self.matches.empty():
                    counts = self.judge(rule, &gold[0])
                    is_applied[i] = counts.first * (price if rule.kind == ADD else 1) >= counts.second
                if is_applied[i]:
                    self.commit(rule)
        return result

    def added_entries(self):
        """For each word and each of its candidates in turn, whether a rule has added it."""
        return np.array(<unsigned char[:self.added.size()]><unsigned char*>self.added.data()) != 0


cdef struct Scored:
    Rule rule
    int good
    # Counted only once a rule has come near the top; until then 0, which makes the gain an upper bound.
    int bad
    bint is_counted
    bint is_banned
    uint64_t key


@cython.final
cdef class RuleFinder:
    """Each word adds to the counts of the rules that would change it, so a change needs only its neighbours recounted.

    A rule's gain is price * good - bad. Rules come from the errors, and wait in a heap that may hold outdated gains.
    """
    cdef Tagging tagging
    cdef const int[::1] gold
    cdef vector[vector[int]] templates
    cdef vector[char] sees_tags
    cdef int kind, price, min_gain, reach
    cdef KeyIndex index
    cdef vector[Scored] rules
    # One bit for each counted rule's key spares most look-ups.
    cdef vector[cbool] filter
    cdef priority_queue[pair[int64_t, int]] heap
    cdef bint is_ranking
    cdef vector[vector[uint32_t]] values
    cdef vector[int] targets

    def __cinit__(
        self, Tagging tagging not None, const int[::1] gold, list templates, Kind kind, int price, int min_gain
    ):
        cdef int word, number
        self.tagging, self.gold, self.templates = tagging, gold, templates
        self.kind, self.price, self.min_gain = kind, price, min_gain
        self.values.resize(tagging.atoms.size())
        self.filter.resize(1 << FILTER_BITS)
        for template in templates:
            offsets = [0]
            for number in template:
                if tagging.atoms[number].source == TAG:
                    offsets += [abs(tagging.atoms[number].first), abs(tagging.atoms[number].last)]
            self.sees_tags.push_back(len(offsets) > 1)
            self.reach = max(self.reach, max(offsets)) if kind == CHANGE else 0
        for word in range(gold.shape[0]):
            self.count(word, 1, False, True, False)
            PyErr_CheckSignals()
        for number in range(<int>self.rules.size()):
            if self.gain(number) >= min_gain:
                self.start_counting(number, 0)
        for word in range(gold.shape[0]):
            self.count(word, 1, False, False, True)
            PyErr_CheckSignals()
        self.is_ranking = True
        for number in range(<int>self.rules.size()):
            self.rank(number)

    cdef inline int gain(self, int number) noexcept nogil:
        return self.price * self.rules[number].good - self.rules[number].bad

    cdef inline int64_t priority(self, int number) noexcept nogil:
        """Of two rules with the same gain, that with fewer conditions is the likelier to hold in new text."""
        cdef int k, n_unused = 0
        for k in range(N_CONDITIONS):
            n_unused += self.rules[number].rule.atoms[k] < 0
        return <int64_t>self.gain(number) * 8 + n_unused

    cdef inline int rank(self, int number) except -1 nogil:
        if self.is_ranking and self.gain(number) >= self.min_gain and not self.rules[number].is_banned:
            self.heap.push(pair[int64_t, int](self.priority(number), -number))
        return 0

    cdef inline size_t filter_bit(self, uint64_t key) noexcept nogil:
        return (key * 0xD1342543DE82EF95ULL) >> (64 - FILTER_BITS)

    cdef void start_counting(self, int number, int bad) noexcept nogil:
        self.rules[number].bad, self.rules[number].is_counted = bad, True
        self.filter[self.filter_bit(self.rules[number].key)] = True

    cdef int count(self, int word, int amount, bint only_tags, bint with_good, bint with_bad) except -1 nogil:
        """Add `amount` to the counts of all rules that would change the word, or of those that look at tags."""
        cdef int entry, target, k, template, gold = self.gold[word]
        cdef Rule rule
        rule.kind, rule.source = self.kind, self.tagging.tags[word]
        self.targets.clear()
        for entry in range(self.tagging.first_entry(word), self.tagging.end_entry(word) if gold != NO_TAG else 0):
            target = self.tagging.candidates[entry]
            if target == rule.source or (self.kind == ADD and self.tagging.added_flag(word, target)[0]):
                continue
            if with_good if target == gold else with_bad and (self.kind == ADD or rule.source == gold):
                self.targets.push_back(target)
        if self.targets.empty():
            return 0
        for k in range(<int>self.values.size()):
            self.tagging.values_of(&self.tagging.atoms[k], word, self.values[k])
        for template in range(<int>self.templates.size()):
            if self.sees_tags[template] or not only_tags:
                for k in range(N_CONDITIONS):
                    rule.atoms[k] = self.templates[template][k] if k < <int>self.templates[template].size() else -1
                    rule.values[k] = 0
                self.count_instances(&rule, 0, pair_key(template, rule.source), gold, amount)
        return 0

    cdef int count_instances(self, Rule* rule, int k, uint64_t key, int gold, int amount) except -1 nogil:
        """Go through the values for the conditions from k on."""
        cdef int target, number
        cdef uint32_t value
        cdef uint64_t full_key
        if k < N_CONDITIONS and rule.atoms[k] >= 0:
            for value in self.values[rule.atoms[k]]:
                rule.values[k] = value
                self.count_instances(rule, k + 1, pair_key(key, value), gold, amount)
            return 0
        for target in self.targets:
            full_key = pair_key(key, target)
            if target == gold:
                number = self.index.add(full_key)
                if number == <int>self.rules.size():
                    rule.target = target
                    self.rules.push_back(Scored(rule[0], 0, 0, False, False, full_key))
                self.rules[number].good += amount
                if amount > 0:
                    self.rank(number)
            elif self.filter[self.filter_bit(full_key)]:
                number = self.index.find(full_key)
                if number >= 0 and self.rules[number].is_counted:
                    self.rules[number].bad += amount
                    if amount < 0:
                        self.rank(number)
        return 0

    cdef int find_best(self) except -2 nogil:
        """The number of the best rule, with its matches left in the tagging; -1 if none gains enough."""
        cdef int number
        cdef int64_t priority
        cdef pair[int, int] counts
        while not self.heap.empty():
            priority, number = self.heap.top().first, -self.heap.top().second
            self.heap.pop()
            if self.rules[number].is_banned or priority < self.priority(number):
                continue
            if priority > self.priority(number):
                self.rank(number)
            elif not self.rules[number].is_counted:
                self.tagging.match(&self.rules[number].rule, False)
                self.start_counting(number, self.tagging.judge(&self.rules[number].rule, &self.gold[0]).second)
                self.rank(number)
            else:
                self.tagging.match(&self.rules[number].rule, self.tagging.is_immediate)
                counts = self.tagging.judge(&self.rules[number].rule, &self.gold[0])
                if self.price * counts.first - counts.second >= self.min_gain:
                    return number
                # Counts assume delayed application, and a rule may fall short of them once it feeds itself.
                self.rules[number].is_banned = True
        return -1

    cdef int recount(self, int amount) except -1 nogil:
        cdef int word, done = 0, other
        cdef size_t next_changed = 0
        for word in self.tagging.matches:
            for other in range(
                max(done, word - self.reach, self.tagging.firsts[word]),
                min(word + self.reach + 1, self.tagging.ends[word]),
            ):
                done = other + 1
                if next_changed < self.tagging.matches.size() and self.tagging.matches[next_changed] == other:
                    self.count(other, amount, False, True, True)
                    next_changed += 1
                else:
                    self.count(other, amount, True, True, True)
        return 0

    def learn_rule(self):
        """Apply the best rule and return (its row, good, bad), or None."""
        cdef int number
        cdef Rule rule
        cdef pair[int, int] counts
        with nogil:
            number = self.find_best()
            if number >= 0:
                rule = self.rules[number].rule
                counts = self.tagging.judge(&rule, &self.gold[0])
                self.recount(-1)
                self.tagging.commit(&rule)
                self.recount(1)
                self.rank(number)
        if number < 0:
            return None
        row = [rule.kind, rule.source, rule.target] + list(rule.atoms) + list(rule.values)
        return row, counts.first, counts.second
