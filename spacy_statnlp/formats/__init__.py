"""File formats, on plain strings and dataclasses."""
