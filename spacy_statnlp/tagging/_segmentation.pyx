"""Word segmentation: cutting text into chunks at whitespace, and a beam search for the boundaries inside a chunk."""

cimport cython
from cpython.dict cimport PyDict_GetItem
from cpython.ref cimport PyObject
from cpython.unicode cimport PyUnicode_4BYTE_KIND, PyUnicode_FromKindAndData, PyUnicode_Substring
from libc.stdint cimport uint32_t
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from ..learning._beam cimport Beam, TransitionSystem
from ..learning._scorer cimport Scorer
from ..learning._spelling cimport hash_characters

import numpy as np

cdef extern from "Python.h":
    bint Py_UNICODE_ISSPACE(Py_UCS4 character) nogil

# In the order of `CharacterTable.describe`'s row, and of `Gaps.describe`'s values.
ATTRIBUTES = (
    "character", "folded", "kind", "before", "after", "run_before", "run_after", "shape_before", "shape_after",
    "symbols_before", "symbols_after", "ending", "starting", "crossing", "following",
)
VALUES = ("word", "word_length", "word_known", "first_character", "previous_word", "previous_length")
# What follows a chunk. It is looked at only after punctuation, so that most chunks have one entry in the cache.
FOLLOWERS = ("any", "end", "capital", "other")
IN_EVERY_FOLD = -1

cdef enum:
    N_ATTRIBUTES = 15
    APPEND = 0
    SEPARATE = 1
    UNKNOWN = -1
    # Characters of a word, and of the text on either side of a gap, that a feature sees.
    MAX_WORD = 12
    MAX_SHAPE = 4
    MAX_LENGTH = 5
    # In the dictionary: a string that only begins a word.
    PREFIX = -2
    NO_FOLD = -3


cdef inline int follower(str text, Py_ssize_t end, Py_ssize_t length) noexcept:
    if text[end - 1].isalnum():
        return 0
    while end < length and Py_UNICODE_ISSPACE(text[end]):
        end += 1
    return 1 if end == length else 2 if text[end].isupper() else 3


def chunks_of(str text):
    """(start, end, follower) for each run of characters between whitespace."""
    cdef Py_ssize_t start = 0, end, length = len(text)
    chunks = []
    for end in range(length + 1):
        if end == length or Py_UNICODE_ISSPACE(text[end]):
            if start < end:
                chunks.append((start, end, follower(text, end, length)))
            start = end + 1
    return chunks


def split_text(str text not None, list caches not None, segment):
    """(tokens, spaces) in spaCy's convention: one space after a word is a flag, and other whitespace is a token.

    caches[follower] maps a run of whitespace or of other characters to its tokens. `segment` gets the
    (run, follower) pairs that are not there, and returns a dict with a list of tokens for each.
    """
    cdef Py_ssize_t start = 0, end, i, length = len(text)
    cdef int kind
    cdef bint is_space, has_space
    cdef PyObject* found
    cdef vector[char] is_spaced
    cdef list runs = [], tokens = [], spaces = [], unseen = []
    while start < length:
        is_space, end = Py_UNICODE_ISSPACE(text[start]), start + 1
        while end < length and Py_UNICODE_ISSPACE(text[end]) == is_space:
            end += 1
        run, kind = PyUnicode_Substring(text, start, end), 0 if is_space else follower(text, end, length)
        found = PyDict_GetItem(caches[kind], run)
        if found:
            runs.append(<object>found)
        else:
            unseen.append((run, kind))
            runs.append(unseen[len(unseen) - 1])
        has_space = not is_space and end < length and text[end] == " "
        is_spaced.push_back(has_space)
        start = end + has_space
    segmented = segment(unseen) if unseen else None
    for i in range(len(runs)):
        run = runs[i]
        for token in <list?>(segmented[run] if type(run) is tuple else run):
            tokens.append(token)
            spaces.append(False)
        if is_spaced[i] and spaces:
            spaces[len(spaces) - 1] = True
    return tokens, spaces


@cython.final
cdef class Dictionary:
    """The training words. One that a single fold has is unknown within that fold, as it would be in new text."""
    cdef unordered_map[uint32_t, int] folds

    def __cinit__(self, list words, list folds):
        cdef vector[Py_UCS4] text
        cdef Py_UCS4 character
        for word, fold in zip(words, folds):
            text.clear()
            for character in <str?>word:
                text.push_back(character)
                if not self.folds.count(hash_characters(text.data(), text.size())):
                    self.folds[hash_characters(text.data(), text.size())] = PREFIX
            self.folds[hash_characters(text.data(), text.size())] = fold

    cdef int look_up(self, uint32_t word, int fold) noexcept nogil:
        """1 for a known word, 0 for the beginning of one, else UNKNOWN."""
        cdef unordered_map[uint32_t, int].iterator entry = self.folds.find(word)
        if entry == self.folds.end():
            return UNKNOWN
        return cython.operator.dereference(entry).second != PREFIX and cython.operator.dereference(entry).second != fold


@cython.final
cdef class CharacterTable:
    """The attributes of the characters of some chunks; each describes the gap before its character.

    `classes` has a row for each character: itself, its folded form, its letter in a shape, the hash of its kind,
    and whether it is bound to the character before.
    """
    cdef const int[::1] starts, followers, folds
    cdef const uint32_t[:, ::1] classes
    cdef Dictionary dictionary
    cdef vector[Py_UCS4] folded, shapes, text
    cdef vector[int] ending, starting, crossing
    cdef readonly object table
    # The strings behind the hashes, if wanted.
    cdef dict names

    def __cinit__(
        self, const uint32_t[:, ::1] classes, const int[::1] starts, const int[::1] followers, const int[::1] folds,
        Dictionary dictionary not None, list columns, dict names=None
    ):
        cdef int chunk, place, column, n_characters = classes.shape[0]
        cdef vector[int] sources = columns
        cdef uint32_t row[N_ATTRIBUTES]
        self.classes, self.starts, self.followers, self.folds = classes, starts, followers, folds
        self.dictionary, self.names = dictionary, names
        for place in range(n_characters):
            self.folded.push_back(classes[place, 1])
            self.shapes.push_back(classes[place, 2])
        self.ending.resize(n_characters + 1)
        self.starting.resize(n_characters + 1)
        self.crossing.resize(n_characters + 1)
        self.table = np.zeros((n_characters + 1, max(len(columns), 1)), np.uint32)
        cdef uint32_t[:, ::1] table = self.table
        with nogil:
            for chunk in range(starts.shape[0] - 1):
                self.match_words(chunk)
                for place in range(starts[chunk], starts[chunk + 1]):
                    self.describe(place, chunk, row)
                    for column in range(<int>sources.size()):
                        table[place + 1, column] = row[sources[column]]

    cdef int fold(self, int chunk) noexcept nogil:
        return NO_FOLD if self.folds is None else self.folds[chunk]

    cdef void match_words(self, int chunk) noexcept nogil:
        """For each gap, the length of the longest known word that ends there, starts there, and crosses it."""
        cdef int start, length, inside, found, end = self.starts[chunk + 1]
        for start in range(self.starts[chunk], end):
            for length in range(1, min(<int>MAX_WORD, end - start) + 1):
                found = self.dictionary.look_up(hash_characters(&self.folded[start], length), self.fold(chunk))
                if found == UNKNOWN:
                    break
                if found:
                    self.starting[start] = length
                    self.ending[start + length] = max(self.ending[start + length], length)
                    for inside in range(start + 1, start + length):
                        self.crossing[inside] = max(self.crossing[inside], length)
        self.ending[end] = 0

    cdef int describe(self, int place, int chunk, uint32_t* row) except -1 nogil:
        cdef int first = max(self.starts[chunk], place - MAX_WORD), end = min(self.starts[chunk + 1], place + MAX_WORD)
        cdef int run_start = place, run_end = place + 1
        while run_start > first and self.shapes[run_start - 1] == self.shapes[place - 1]:
            run_start -= 1
        # A capital belongs to the run of small letters after it.
        if run_start > first and self.shapes[run_start] == "x" and self.shapes[run_start - 1] == "X":
            run_start -= 1
        while run_end < end and self.shapes[run_end] == self.shapes[place]:
            run_end += 1
        row[0] = self.hash(<const Py_UCS4*>&self.classes[place, 0], 1)
        row[1] = self.hash(&self.folded[place], 1)
        row[2] = self.classes[place, 3]
        row[3] = self.hash(&self.folded[first], place - first)
        row[4] = self.hash(&self.folded[place], end - place)
        row[5] = self.hash(&self.folded[run_start], place - run_start)
        row[6] = self.hash(&self.folded[place], run_end - place)
        row[7] = self.shape(place - 1, self.starts[chunk] - 1, -1)
        row[8] = self.shape(place, self.starts[chunk + 1], 1)
        row[9] = self.symbols(max(self.starts[chunk], place - 16 * MAX_WORD), place)
        row[10] = self.symbols(place, min(self.starts[chunk + 1], place + 2 * MAX_WORD))
        row[11] = self.number(self.ending[place])
        row[12] = self.number(self.starting[place])
        row[13] = self.number(self.crossing[place])
        row[14] = self.number(self.followers[chunk])
        return 0

    cdef uint32_t hash(self, const Py_UCS4* characters, int length) except 0 nogil:
        cdef uint32_t result = hash_characters(characters, length)
        if self.names is not None and length:
            with gil:
                if result not in self.names:
                    self.names[result] = PyUnicode_FromKindAndData(PyUnicode_4BYTE_KIND, characters, length)
        return result

    cdef uint32_t number(self, int value) noexcept nogil:
        cdef Py_UCS4 digit = <Py_UCS4>(48 + min(value, <int>MAX_LENGTH))
        return hash_characters(&digit, 1)

    cdef uint32_t shape(self, int place, int stop, int step) except 0 nogil:
        """The first few runs of like characters, going outward from a gap."""
        cdef int _
        self.text.clear()
        for _ in range(2 * MAX_WORD):
            if place == stop or self.text.size() == MAX_SHAPE:
                break
            if self.text.empty() or self.text.back() != self.shapes[place]:
                self.text.push_back(self.shapes[place])
            place += step
        return self.hash(self.text.data(), self.text.size())

    cdef uint32_t symbols(self, int first, int end) except 0 nogil:
        """Which of the marks of an address or a path there are, however far from the gap."""
        cdef bint has_at = False, has_slash = False, has_scheme = False
        cdef int place
        for place in range(first, end):
            has_at |= self.shapes[place] == "@"
            has_slash |= self.shapes[place] == "/"
            has_scheme |= place > first and self.shapes[place] == "/" and self.shapes[place - 1] == ":"
        self.text.assign(has_at, <Py_UCS4>"@")
        self.text.insert(self.text.end(), <size_t>(has_slash + has_scheme), <Py_UCS4>"/")
        return self.hash(self.text.data(), self.text.size())


cdef struct State:
    # The character to decide on, and where the word so far and the one before it start.
    int place
    int word_start
    int previous_start


@cython.final
cdef class Gaps(TransitionSystem):
    """At each character after the first: append it to the word so far, or separate it."""
    cdef CharacterTable characters
    cdef const int[::1] gold
    cdef vector[State] states
    cdef int chunk, end

    def __cinit__(self, CharacterTable characters not None, const int[::1] gold=None):
        self.n_moves, self.characters, self.gold = 2, characters, gold

    cdef int start(self, int first, int end) except -1 nogil:
        self.end = end
        self.states.assign(1, State(first + 1, first, first))
        return 0

    cdef int valid_moves(self, int state, int* moves) noexcept nogil:
        cdef int place = self.states[state].place
        if place >= self.end:
            return 0
        moves[0], moves[1] = APPEND, SEPARATE
        return 1 if self.characters.classes[place, 4] else 2

    cdef int apply(self, int state, int move) except -1 nogil:
        cdef State old = self.states[state]
        if move == SEPARATE:
            self.states.push_back(State(old.place + 1, old.place, old.word_start))
        else:
            self.states.push_back(State(old.place + 1, old.word_start, old.previous_start))
        return self.states.size() - 1

    cdef void describe(self, int state, Scorer scorer) noexcept nogil:
        cdef State now = self.states[state]
        cdef int length = now.place - now.word_start, previous_length = now.word_start - now.previous_start
        cdef const Py_UCS4* folded = self.characters.folded.data()
        scorer.look_around(now.place, self.characters.starts[self.chunk], self.characters.starts[self.chunk + 1])
        scorer.values[0] = hash_characters(folded + now.word_start, min(length, <int>MAX_WORD))
        scorer.values[1] = min(length, <int>MAX_LENGTH)
        scorer.values[2] = self.characters.dictionary.look_up(scorer.values[0], self.characters.fold(self.chunk)) > 0
        scorer.values[3] = hash_characters(folded + now.word_start, 1)
        scorer.values[4] = hash_characters(folded + now.previous_start, min(previous_length, <int>MAX_WORD))
        scorer.values[5] = min(previous_length, <int>MAX_LENGTH)

    cdef int gold_move(self, int state) noexcept nogil:
        cdef int place = self.states[state].place
        return APPEND if self.characters.classes[place, 4] else self.gold[place]

    cdef void move_costs(self, int state, const int* moves, int n_moves, float* costs) noexcept nogil:
        cdef int i
        for i in range(n_moves):
            costs[i] = moves[i] != self.gold_move(state)


def find_words(Beam beam):
    """For each chunk, the offsets at which its words after the first start."""
    cdef Gaps gaps = <Gaps?>beam.system
    cdef const int[::1] starts = gaps.characters.starts
    cdef vector[vector[int]] cuts = vector[vector[int]](starts.shape[0] - 1)
    cdef vector[int] steps
    cdef int chunk, step
    with nogil:
        for chunk in range(starts.shape[0] - 1):
            gaps.chunk = chunk
            beam.search(starts[chunk], starts[chunk + 1])
            beam.derivation(beam.frontier, steps)
            for step in range(<int>steps.size()):
                if beam.hypotheses[steps[step]].move == SEPARATE:
                    cuts[chunk].push_back(step + 1)
    return cuts


def learn_words(Beam beam, const int[:, ::1] pieces):
    """One update for each (chunk, first character, end), and their summed loss."""
    cdef Gaps gaps = <Gaps?>beam.system
    cdef int piece
    cdef double loss = 0
    with nogil:
        for piece in range(pieces.shape[0]):
            gaps.chunk = pieces[piece, 0]
            loss += beam.learn(pieces[piece, 1], pieces[piece, 2], False)
    return loss
