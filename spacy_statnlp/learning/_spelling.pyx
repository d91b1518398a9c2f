"""The attributes of a word that follow from its spelling, and the 32-bit hashes that stand for strings in features."""

cimport cython
from cpython.unicode cimport PyUnicode_4BYTE_KIND, PyUnicode_FromKindAndData
from libcpp.vector cimport vector

from .primitives cimport mix

import numpy as np

cdef extern from "Python.h":
    Py_UCS4 Py_UNICODE_TOLOWER(Py_UCS4 character) nogil


cpdef enum Spelling:
    FORM
    LOWER
    NORM
    PREFIX
    SUFFIX
    SHAPE
    CAPITALS
    KINDS
    LENGTH
    INFIX


cdef enum:
    UPPER_CASE = 1
    LOWER_CASE = 2
    OTHER_LETTER = 4
    DIGIT = 8
    HYPHEN = 16
    PERIOD = 32
    SYMBOL = 64
    MAX_SHAPE = 8
    INFIX_LENGTH = 3
    MAX_LENGTH = 12

# The letter for each of the kinds above, by bit.
cdef const char* KIND_LETTERS = b"Xxcd-.*"


cdef uint32_t hash_characters(const Py_UCS4* characters, Py_ssize_t length) noexcept nogil:
    """Saved models depend on this hash. Its top bit is set, which keeps strings apart from a task's small numbers."""
    cdef unsigned long long state = 0xCBF29CE484222325ULL
    cdef Py_ssize_t i
    for i in range(length):
        state = (state ^ <uint32_t>characters[i]) * 0x100000001B3ULL
    return mix(<uint32_t>(state ^ (state >> 32))) | 0x80000000U


cdef inline int kind_of(Py_UCS4 character) noexcept:
    if "a" <= character <= "z":
        return LOWER_CASE
    if character.isalpha():
        return UPPER_CASE if character.isupper() else LOWER_CASE if character.islower() else OTHER_LETTER
    if character.isdigit():
        return DIGIT
    return HYPHEN if character == "-" else PERIOD if character == "." else SYMBOL


@cython.final
cdef class Speller:
    """Holds one word at a time, and spells out its attributes into `text`."""
    cdef vector[Py_UCS4] form, lower, norm, text
    cdef vector[int] kinds

    cdef int read(self, str word) except -1:
        cdef Py_ssize_t i, length = len(word)
        self.form.resize(length)
        self.lower.resize(length)
        self.norm.resize(length)
        self.kinds.resize(length)
        for i in range(length):
            self.form[i] = word[i]
            self.kinds[i] = kind_of(self.form[i])
            self.lower[i] = Py_UNICODE_TOLOWER(self.form[i]) if self.kinds[i] == UPPER_CASE else self.form[i]
            self.norm[i] = self.lower[i]
            if self.kinds[i] == DIGIT:
                self.norm[i] = "0"
            elif self.form[i] in "\u2018\u2019":
                self.norm[i] = "'"
            elif self.form[i] in "\u201c\u201d\u201e":
                self.norm[i] = '"'
        return 0

    cdef int spell(self, int spelling, size_t size) except -1:
        cdef size_t i, length = self.form.size()
        cdef int kinds = 0
        cdef Py_UCS4 letter
        self.text.clear()
        if spelling == FORM or spelling == LOWER or spelling == NORM:
            self.text = self.form if spelling == FORM else self.lower if spelling == LOWER else self.norm
        elif spelling == PREFIX:
            self.text.assign(self.norm.begin(), self.norm.begin() + min(size, length))
        elif spelling == SUFFIX:
            self.text.assign(self.norm.end() - min(size, length), self.norm.end())
        elif spelling == INFIX:
            i = length - min(size, length)
            self.text.assign(self.norm.begin() + (i - min(i, <size_t>INFIX_LENGTH)), self.norm.begin() + i)
        elif spelling == LENGTH:
            self.text.push_back(<Py_UCS4>(ord("0") + min(length, <size_t>MAX_LENGTH) // 10))
            self.text.push_back(<Py_UCS4>(ord("0") + min(length, <size_t>MAX_LENGTH) % 10))
        elif spelling == SHAPE:
            for i in range(length):
                letter = self.norm[i] if self.kinds[i] >= HYPHEN else kind_letter(self.kinds[i])
                if self.text.size() < MAX_SHAPE and (self.text.empty() or self.text.back() != letter):
                    self.text.push_back(letter)
        elif length:
            # CAPITALS is the kind of the first character, then the cases among the rest; KINDS is all kinds present.
            if spelling == CAPITALS:
                self.text.push_back(kind_letter(min(self.kinds[0], <int>HYPHEN)))
            for i in range(spelling == CAPITALS, length):
                kinds |= self.kinds[i]
            for i in range(<size_t>(2 if spelling == CAPITALS else 7)):
                if kinds >> i & 1:
                    self.text.push_back(<Py_UCS4>KIND_LETTERS[i])
        return 0


cdef inline Py_UCS4 kind_letter(int kind) noexcept nogil:
    cdef int bit = 0
    while kind >> bit > 1:
        bit += 1
    return <Py_UCS4>KIND_LETTERS[bit]


def hash_spellings(list words, list spellings):
    """A row for each word, with the hash of each (spelling, size) in `spellings`."""
    cdef Speller speller = Speller()
    cdef vector[int] kinds = [spelling for spelling, _ in spellings]
    cdef vector[size_t] sizes = [size for _, size in spellings]
    cdef size_t row, column
    result = np.empty((len(words), len(spellings)), np.uint32)
    cdef uint32_t[:, ::1] hashes = result
    for row in range(<size_t>len(words)):
        speller.read(words[row])
        for column in range(kinds.size()):
            speller.spell(kinds[column], sizes[column])
            hashes[row, column] = hash_characters(speller.text.data(), speller.text.size())
    return result


def spell_out(list words, int spelling, size_t size=0):
    """The strings whose hashes `hash_spellings` gives."""
    cdef Speller speller = Speller()
    result = []
    for word in words:
        speller.read(word)
        speller.spell(spelling, size)
        result.append(
            PyUnicode_FromKindAndData(PyUnicode_4BYTE_KIND, speller.text.data(), speller.text.size())
            if speller.text.size() else ""
        )
    return result


def hash_strings(list strings):
    cdef vector[Py_UCS4] text
    cdef Py_UCS4 character
    cdef Py_ssize_t i
    result = np.empty(len(strings), np.uint32)
    cdef uint32_t[::1] hashes = result
    for i in range(len(strings)):
        text.clear()
        for character in <str?>strings[i]:
            text.push_back(character)
        hashes[i] = hash_characters(text.data(), text.size())
    return result
