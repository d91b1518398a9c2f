"""Phrase-structure trees and their parsers."""

from ..formats.brackets import clean_tree, format_tree, parse_tree, read_trees
from ..formats.tree import Tree
from .heads import HeadRules
from .transforms import binarize, find_heads, unbinarize

__all__ = [
    "HeadRules",
    "Tree",
    "binarize",
    "clean_tree",
    "find_heads",
    "format_tree",
    "parse_tree",
    "read_trees",
    "unbinarize",
]
