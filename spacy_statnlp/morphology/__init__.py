"""Lemmas and word structure."""
