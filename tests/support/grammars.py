"""Grammars from the teaching literature, random ones, and a parser that tries everything."""

from functools import cache
from itertools import product

from hypothesis import strategies as st

from spacy_statnlp.formats.tree import Tree
from spacy_statnlp.grammar import Grammar, Rule, Terminal

FISH = """
S -> NP VP
VP -> VP PP | V | V NP | V VP
PP -> P NP
NP -> NP PP | 'fish' | 'rivers' | 'December' | 'they' | 'it'
V -> 'can' | 'fish'
P -> 'in'
"""
HATS = """
S -> NP VP
NP -> NP REL VP | N | N PP
VP -> V NP | V NP PP | V PP
PP -> PREP NP
N -> 'a_cat' | 'a_dog' | 'a_hat'
PREP -> 'in'
REL -> 'that'
V -> 'saw' | 'heard'
"""
TELESCOPE = """
S -> NP VP [1.0]
VP -> V NP PP [0.4] | V NP [0.6]
NP -> N [0.7] | N PP [0.3]
PP -> PREP N [1.0]
N -> 'a_dog' [0.3] | 'a_cat' [0.5] | 'a_telescope' [0.2]
V -> 'saw' [1.0]
PREP -> 'with' [1.0]
"""
OWLS = "S -> NP[N=?n] VP[N=?n]\nNP[N=pl] -> 'owls'\nNP[N=sg] -> 'Kim'\nVP -> 'slept'\nVP[N=sg] -> 'sleeps'"

_nonterminals = st.sampled_from("SSAB")
_right_sides = st.lists(_nonterminals | st.sampled_from("ab").map(Terminal), max_size=3).map(tuple)
_rules = st.builds(Rule, _nonterminals, _right_sides, st.sampled_from([1.0, 0.5, 0.3, 0.11]))
random_grammars = st.lists(_rules, min_size=3, max_size=7, unique_by=lambda rule: rule[:2]).map(
    lambda rules: Grammar.from_rules(rules, "S")
)
SHORT_SENTENCES = [list(words) for length in range(4) for words in product("ab", repeat=length)]


class TooManyTrees(Exception):
    pass


def all_trees(grammar, words, symbol="S"):
    """{tree: product of weights} for the trees in which no constituent contains itself."""
    rules = list(grammar)

    @cache
    def trees(symbol, start, end, above):
        if isinstance(symbol, Terminal):
            return [(symbol.text, 1.0)] if words[start:end] == [symbol.text] else []
        if (symbol, start, end) in above:
            return []
        above = frozenset(node for node in above if node[1:] == (start, end)) | {(symbol, start, end)}
        return [
            (Tree(symbol, children), weight * (rule.weight or 1.0))
            for rule in rules
            if rule.lhs == symbol
            for children, weight in sequences(rule.rhs, start, end, above)
        ]

    def sequences(symbols, start, end, above):
        if not symbols:
            return [((), 1.0)] if start == end else []
        found = []
        for split in range(start, end + 1):
            for first, weight in trees(symbols[0], start, split, above):
                found += [((first, *rest), weight * more) for rest, more in sequences(symbols[1:], split, end, above)]
                if len(found) > 200:
                    raise TooManyTrees
        return found

    return dict(trees(symbol, 0, len(words), frozenset()))
