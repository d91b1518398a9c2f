"""The engines that components share: feature templates, sparse linear weights, trainers and beam search."""
