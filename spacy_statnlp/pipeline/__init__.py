"""The spaCy face: components, conversion between Docs and arrays, corpus readers and scorers."""
