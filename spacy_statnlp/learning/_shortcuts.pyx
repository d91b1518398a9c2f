"""Features that settle a decision alone, because in training it nearly always went their way."""

cimport cython

import numpy as np


@cython.final
cdef class Shortcuts:
    """A task checks that a choice is open to it before taking it, so the arrays may come from a file."""

    def __cinit__(self, keys, choices):
        cdef const uint32_t[::1] key_view = keys
        cdef const int[::1] choice_view = choices
        cdef Py_ssize_t i
        if len(keys) != len(choices) or (len(choices) and choices.min() < 0):
            raise ValueError("each shortcut needs a choice")
        self.keys, self.choices = keys, choices
        for i in range(key_view.shape[0]):
            if self.index.add(key_view[i]) != i:
                raise ValueError("a shortcut occurs twice")
            self.choices_by_number.push_back(choice_view[i])

    @staticmethod
    def of(keys, choices, double max_error):
        """From a row of keys for each decision in training, and the choices made.

        Half an error is added to each count, so a feature must be the more frequent, the lower `max_error` is.
        """
        pairs, counts = np.unique(keys.astype(np.int64) << 31 | choices[:, None], return_counts=True)
        distinct, owners = np.unique(pairs >> 31, return_inverse=True)
        totals = np.bincount(owners, counts, len(distinct))[owners]
        sure = pairs[totals - counts + 0.5 <= max_error * totals]
        return Shortcuts((sure >> 31).astype(np.uint32), (sure & (2**31 - 1)).astype(np.int32))

    def __len__(self):
        return len(self.keys)

    cdef int find(self, uint32_t key) noexcept nogil:
        cdef int number = self.index.find(key)
        return self.choices_by_number[number] if number >= 0 else NO_SHORTCUT
