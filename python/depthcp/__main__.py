"""``python -m depthcp``."""

import sys

from depthcp._cli import main

if __name__ == "__main__":
    sys.exit(main())
