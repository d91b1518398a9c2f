"""Translation: chunk tables, the stack decoder and its tuning."""
