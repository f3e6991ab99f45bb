"""`python -m lifelinemap` is the `lifelinemap` command."""

import sys

from lifelinemap.cli import main

if __name__ == "__main__":
    sys.exit(main())
