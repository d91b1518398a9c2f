"""Grammars, their notation, and the parsers that run hand-written ones."""
