"""One module per command, each found by `cli.main`. Commands import what they need when they run."""
