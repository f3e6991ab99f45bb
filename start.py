"""Set up Lifeline Map beside this file and open it.

    python start.py               open the app on the sample town
    python start.py test          run the tests on every core; further words go to pytest
    python start.py COMMAND ...   run a `lifelinemap` command

Only the first run needs the internet. This file uses nothing but the standard library.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
MOST_TEST_PROCESSES = 16  # more would only take memory
HERE = Path(__file__).resolve().parent
ENVIRONMENT = HERE / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def main(words: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("Lifeline Map needs Python 3.11 or later. This is " + sys.version.split()[0] + ".")
    if words[:1] == ["test"]:
        install("[test]")
        return run([PYTHON, "-m", "pytest", *share_tests(words[1:]), *words[1:]], HERE)
    install("")
    if not words or words[0].startswith("-"):
        words = ["serve", *words]
    return run([PYTHON, "-m", "lifelinemap", *words], Path.cwd())


def share_tests(words: "list[str]") -> "list[str]":
    """The options that use every core. The user's `words` come after them, and so win."""
    if "-s" in words or any((HERE / word.split("::")[0]).is_file() for word in words if ".py" in word):
        return []
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    os.environ.setdefault("PYTEST_XDIST_AUTO_NUM_WORKERS", str(min(cores, MOST_TEST_PROCESSES)))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # tests/conftest.py sets the groups and their order.
    return ["--numprocesses", "auto", "--dist", "loadgroup", "--no-loadscope-reorder"]


def install(extras: str) -> None:
    """Install into `.venv`, unless that was already done for this folder and these requirements."""
    wanted = hashlib.sha256((HERE / "pyproject.toml").read_bytes() + os.fsencode(HERE)).hexdigest()
    receipt = ENVIRONMENT / "installed.txt"
    installed = receipt.read_text(encoding="utf-8") if receipt.exists() and PYTHON.exists() else ""
    if installed.startswith(wanted + extras):
        return
    print("Setting up Lifeline Map. This takes a few minutes, once.", flush=True)
    if not installed and subprocess.call([sys.executable, "-m", "venv", str(ENVIRONMENT)]):
        sys.exit("Could not make a Python environment. On Debian or Ubuntu, install the package python3-venv.")
    if run([PYTHON, "-m", "pip", "install", "--disable-pip-version-check", "--editable", "." + extras], HERE):
        sys.exit("The installation failed. Check the internet connection, and run this again.")
    receipt.write_text(wanted + extras, encoding="utf-8")


def run(command: "list[Path | str]", folder: Path) -> int:
    with subprocess.Popen([str(word) for word in command], cwd=folder) as process:
        try:
            return process.wait()
        except KeyboardInterrupt:
            # The child got the same key press, and is closing its project.
            return process.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
