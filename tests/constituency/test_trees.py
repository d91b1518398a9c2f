"""Trees, brackets, transforms and heads."""

import gzip
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_statnlp.constituency import (
    HeadRules,
    Tree,
    binarize,
    clean_tree,
    find_heads,
    format_tree,
    parse_tree,
    read_trees,
    unbinarize,
)
from spacy_statnlp.errors import InputError, SettingError, StatNLPError
from spacy_statnlp.formats.phrases import Phrases, flatten

SENTENCE = "(S (NP (DT The) (JJ old) (NN dog)) (VP (VBD put) (NP (PRP it)) (PP (IN on) (NP (NNS mats)))) (. .))"

words = st.text("ab():\\+^@é", min_size=1, max_size=3)
preterminals = st.builds(Tree, st.sampled_from(["NN", "VB", "-LRB-", "A+B", "@"]), words)
labels = st.sampled_from(["NP", "VP", "S", "X^Y", "@X", "%41"])
trees = st.recursive(
    preterminals, lambda inner: st.builds(Tree, labels, st.lists(inner, min_size=1, max_size=4)), max_leaves=10
)


@given(trees)
def test_a_tree_survives_brackets_and_pickle(tree):
    assert parse_tree(str(tree)) == tree == pickle.loads(pickle.dumps(tree))
    assert hash(parse_tree(str(tree))) == hash(tree)


@given(st.builds(Tree, labels, st.lists(trees, min_size=1, max_size=3)), st.booleans())
def test_phrases_rebuild_the_tree(tree, has_tags):
    assert Phrases.of(tree, has_tags=has_tags).to_tree(tree.leaves(), tree.tags()) == tree


@given(trees, st.integers(1, 3), st.sampled_from([0, 1, 2, None]))
def test_binarisation_is_reversible(tree, vertical, horizontal):
    binary = binarize(tree, vertical=vertical, horizontal=horizontal)
    assert all(node.is_preterminal or len(node.children) == 2 for node in binary.subtrees())
    assert unbinarize(binary) == tree


def test_binarisation_goes_outward_from_the_head():
    names = [node.label for node in binarize(parse_tree(SENTENCE), vertical=2, horizontal=1).subtrees()]
    assert names[:4] == ["S", "NP^S", "DT^NP", "@NP^S[NN,<JJ]"]
    assert {"@S[VP,>.]", "@VP^S[VBD,>NP]", "NP+PRP^NP"} <= set(names)


def test_binarisation_refuses_what_it_cannot_undo():
    with pytest.raises(StatNLPError, match="preterminal"):
        binarize(Tree("S", ["a", Tree("B", "b")]))
    with pytest.raises(SettingError, match="vertical"):
        binarize(parse_tree(SENTENCE), vertical=0)


def test_a_tree_is_immutable():
    with pytest.raises(AttributeError):
        parse_tree(SENTENCE).label = "X"


def test_depth_needs_no_recursion():
    tree = parse_tree("(S (X a) " * 3000 + "(X b)" + ")" * 3000)
    assert len(tree.leaves()) == 3001
    assert pickle.loads(pickle.dumps(tree)) == unbinarize(binarize(tree)) == clean_tree(tree) == tree


def test_converts_to_and_from_nltk():
    nltk = pytest.importorskip("nltk")
    assert parse_tree(SENTENCE).to_nltk() == nltk.Tree.fromstring(SENTENCE)
    assert Tree.from_nltk(nltk.Tree.fromstring(SENTENCE)) == parse_tree(SENTENCE)


@pytest.mark.parametrize(
    ("text", "leaves"),
    [
        (r"( (NP (SYM :\))) (. !) )", [":)", "!"]),
        (r"(NP (SYM \) (SYM \))", ["\\", "\\"]),
        ("(\n (S\n  (NN a)\n\n  (NN b)))", ["a", "b"]),
        ("(NP (NN Xpd TTD))", ["Xpd TTD"]),
        ("(NP (-LRB- -LRB-) (NN a\xa0b\u2028c) (-RRB- -RCB-))", ["(", "a\xa0b\u2028c", "}"]),
    ],
)
def test_reads_awkward_leaves(text, leaves):
    assert parse_tree(text).leaves() == leaves


def test_brackets_in_words_read_back():
    tree = Tree("S", [Tree("X", word) for word in ("Call", "f(x", ":)")])
    assert parse_tree(format_tree(tree)).leaves() == ["Call", "f(x", ":)"]


def test_cleaning_drops_traces_and_indices():
    tree = parse_tree("( (S (NP-SBJ-1 (-NONE- *)) (VP=2 (VB go) (PP-LOC-PRD (-LRB- -LRB-)))))")
    assert format_tree(clean_tree(tree)) == "( (S (VP (VB go) (PP (-LRB- -LRB-)))) )"
    assert "(PP-LOC-PRD " in str(clean_tree(tree, keep_functions=True))
    assert flatten(tree).phrases[:4] == (("S", "VP", "PP"), (0, 0, 1), (2, 2, 2), ("", "", "LOC-PRD"))
    assert clean_tree(parse_tree("(S (-NONE- *))")) is None


@pytest.mark.parametrize(
    "encode", [str.encode, lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))]
)
def test_reads_files(tmp_path, encode):
    (tmp_path / "a.mrg").write_bytes(encode(f"*x* A header *x*\n\n{SENTENCE} {SENTENCE}  \n{SENTENCE}"))
    assert list(read_trees(tmp_path / "a.mrg")) == [parse_tree(SENTENCE)] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(S (X a))\n(S (X b)", ":2: .*lacks 1 closing"),
        ("(S (X a)))", ":1: .*closes no bracket"),
        ("(S (X a))\nword", ":2: 'word' stands outside"),
        ("( (S (X a) )\n( (S (X b)) )", ":1: .*another starts on line 2"),
        ("(X " * 100_001, ":1: .*nested deeper"),
    ],
    ids=range(5),
)
def test_names_the_line_of_a_fault(tmp_path, text, message):
    (tmp_path / "a.mrg").write_text(text)
    with pytest.raises(InputError, match="a.mrg" + message):
        list(read_trees(tmp_path / "a.mrg"))


def test_english_heads():
    assert find_heads(parse_tree(SENTENCE)) == [2, 2, 3, 3, 3, 3, 5, 3]


def test_heads_of_an_unknown_tagset():
    tree = parse_tree("(Satz (PUNKT «) (NG (ART der) (NOM Hund)) (VG (ADV oft) (VFIN bellt)))")
    assert find_heads(tree) == [4, 2, 4, 4, 4]


def test_a_users_head_table(tmp_path):
    (tmp_path / "heads").write_text("# Function words first\nNP left D*\nS right . VP\nPP right\n")
    assert find_heads(parse_tree(SENTENCE), HeadRules.read(tmp_path / "heads")) == [7, 0, 0, 7, 3, 6, 3, 7]
    (tmp_path / "heads").write_text("NP left NN\nVP up VB\n")
    with pytest.raises(InputError, match="heads:2: expected"):
        HeadRules.read(tmp_path / "heads")


@given(trees)
def test_heads_form_one_projective_tree(tree):
    heads = find_heads(tree)
    assert sum(head == word for word, head in enumerate(heads)) == 1
    arcs = [sorted(arc) for arc in enumerate(heads)]
    assert not any(a < c < b < d for a, b in arcs for c, d in arcs)
