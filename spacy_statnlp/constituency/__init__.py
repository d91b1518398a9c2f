"""Phrase-structure trees and their parsers."""

from ..formats.brackets import clean_tree, format_tree, parse_tree, read_trees
from ..formats.tree import Tree

__all__ = ["Tree", "clean_tree", "format_tree", "parse_tree", "read_trees"]
