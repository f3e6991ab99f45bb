"""`lifelinemap serve PROJECT`, which on SIGUSR1 writes how many blocks Python has allocated to `PROJECT.blocks`."""

import signal
import sys
from pathlib import Path

from lifelinemap.cli import main

if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, lambda *_: Path(f"{sys.argv[2]}.blocks").write_text(str(sys.getallocatedblocks())))
    sys.exit(main())
