"""The `spacy statnlp` commands: arguments and messages only."""
