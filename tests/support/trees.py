"""Dependency trees as lists of heads, with -1 for the root."""

from itertools import product

from hypothesis import strategies as st


def ancestors(heads, word):
    """Stops after as many steps as there are words, so a cycle ends too."""
    for _ in heads:
        word = heads[word]
        if word < 0:
            return
        yield word


def is_tree(heads):
    return list(heads).count(-1) == 1 and all(word not in ancestors(heads, word) for word in range(len(heads)))


def is_projective(heads):
    arcs = ((head, word) for word, head in enumerate(heads) if head >= 0)
    return all(
        head in ancestors(heads, inner) for head, word in arcs for inner in range(min(head, word) + 1, max(head, word))
    )


def all_trees(n_words):
    return [heads for heads in product(range(-1, n_words), repeat=n_words) if is_tree(heads)]


@st.composite
def trees(draw, max_size=9):
    order = draw(st.integers(1, max_size).flatmap(lambda size: st.permutations(range(size))))
    heads = [-1] * len(order)
    for place, word in enumerate(order[1:], 1):
        heads[word] = order[draw(st.integers(0, place - 1))]
    return heads


def assert_one_tree_per_sentence(doc):
    for sentence in doc.sents if len(doc) else ():
        heads = [-1 if token.head == token else token.head.i - sentence.start for token in sentence]
        assert max(heads) < len(sentence)
        assert heads.count(-1) == 1
        assert len(list(sentence.root.subtree)) == len(sentence) if len(sentence) < 200 else is_tree(heads)
        assert all((token.dep_ == "ROOT") == (token.head == token) and token.dep_ for token in sentence)
        assert not any(token.head.is_space for token in sentence) or sentence.text.isspace()
