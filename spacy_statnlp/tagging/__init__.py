"""Sentence splitting and tagging."""
