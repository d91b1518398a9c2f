import sys
from pathlib import Path

if __name__ == "__main__":
    # Run as `python tests/fuzz`, which unlike `-m` keeps the checkout's unchecked kernels off the path.
    sys.path[0] = str(Path(__file__).parent.parent)
    from fuzz.campaign import main

    sys.exit(main())
