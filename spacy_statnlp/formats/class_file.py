"""Files of word classes: `word class` as mkcls and word2vec write them, or Brown clustering's `bits word count`."""

import re
import unicodedata

from ..errors import InputError
from .text import Source, read_lines, source_name

_FIELD = re.compile(r"[^ \t]+")
_BITS = re.compile(r"[01]+")


def read_word_classes(source: Source, encoding: str | None = None) -> dict[str, str]:
    """Each word's class. The first line tells the layout, and the first entry for a word counts."""
    classes: dict[str, str] = {}
    n_fields = 0
    for number, line in read_lines(source, encoding):
        fields = _FIELD.findall(line)
        if not fields:
            continue
        if "\t" in line.strip(" \t"):
            # Between tabs a word may hold spaces.
            fields = [field.strip(" ") for field in line.strip(" \t").split("\t")]
        n_fields = n_fields or len(fields)
        if len(fields) == n_fields == 2:
            word, name = fields
        elif len(fields) == n_fields == 3 and _BITS.fullmatch(fields[0]) and fields[1] and fields[2].isdigit():
            name, word, _ = fields
        else:
            layouts = {2: "a word and its class", 3: "a string of 0s and 1s, a word and a count"}
            expected = layouts.get(n_fields, ", or ".join(layouts.values()))
            raise InputError(source_name(source), number, f"expected {expected}")
        classes.setdefault(unicodedata.normalize("NFC", word), name)
    if not classes:
        raise InputError(source_name(source), None, "the file has no word classes")
    return classes
