"""Models of word sequences: n-gram language models and naive Bayes."""
