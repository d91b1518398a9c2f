"""A seeded mutation fuzzer for the file readers and the saved models. Run it with `make fuzz`."""
