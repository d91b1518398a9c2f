"""Rewrites tests/compatibility/public_api.json from the code and docs/reference.md.

Run it after adding to the public surface. It refuses to pin a breaking change, unless it is given --allow-breaking.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.public_api import LISTING, breaking_changes, current_listing, read_listing, write_listing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--allow-breaking", action="store_true", help="for names that were never released")
    allow_breaking = parser.parse_args().allow_breaking
    if LISTING.exists() and not allow_breaking and (changes := breaking_changes(read_listing(), current_listing())):
        sys.exit("\n".join(["These changes would break users' programs:", *changes]))
    write_listing(current_listing())
    print(f"Pinned {len(current_listing())} items in {LISTING}")


if __name__ == "__main__":
    main()
