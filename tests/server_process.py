"""`lifelinemap serve` in a process of its own, which on Linux is a fork of one that has done the imports."""

import multiprocessing
import os
import sys
from functools import partial
from pathlib import Path
from unittest import mock

import driving
from lifelinemap.cli import main

_PROCESSES = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
if sys.platform == "linux":
    _PROCESSES.set_forkserver_preload(["server_template"])


class _Fork:
    """Stands in for the `Popen` of ``python -m lifelinemap ...``."""

    def __init__(self, words, env):
        self._process = _PROCESSES.Process(target=_run, args=(words[3:], env), daemon=True)
        with mock.patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parent)):  # preloading ignores `sys.path`
            self._process.start()
        self.kill, self.wait = self._process.kill, self._process.join

    def poll(self):
        return self._process.exitcode


def _run(words, variables):
    os.environ.update(variables)
    sys.exit(main(words))


serving = partial(driving.serving, start=_Fork)
