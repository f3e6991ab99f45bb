"""A copy of the package with a small kernel that calls one in another file, installed where nothing can be written.

Root ignores file modes, so a file stands where each forbidden folder would be.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lifelinemap

HEAD = "from lifelinemap.jit import njit\n\n@njit(cache=True)\n"
CALLED = HEAD + "def two():\n    return 2\n"
KERNEL = "from lifelinemap.called import two\n" + HEAD + "def double(x):\n    return two() * x\n"
RUN = """
import numba
from lifelinemap import kernel_cache
from lifelinemap.kernel import double
print(kernel_cache.is_complete(), double(21), len(double.stats.cache_hits), double.stats.cache_path)
kernel_cache.mark_complete()
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is moved in Linux's way")


@pytest.fixture
def run(tmp_path):
    package = tmp_path / "lifelinemap"
    package.mkdir()
    for name in ("__init__.py", "kernel_cache.py", "jit.py"):
        shutil.copy(Path(lifelinemap.__file__).with_name(name), package)
    (package / "kernel.py").write_text(KERNEL)
    (package / "called.py").write_text(CALLED)
    (package / "__pycache__").touch()
    (tmp_path / "forbidden").touch()

    def run(expected=42, **folders):
        variables = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "LIFELINE"))}
        variables |= {name: str(tmp_path / folder) for name, folder in folders.items()}
        printed = subprocess.check_output([sys.executable, "-c", RUN], cwd=tmp_path, env=variables, encoding="utf-8")
        was_complete, answer, hits, folder = printed.strip().split(maxsplit=3)
        assert int(answer) == expected
        return was_complete == "True", hits == "1", Path(folder)

    return run


def test_a_read_only_install_keeps_kernels_in_the_users_cache_and_knows_when_they_are_gone(run, tmp_path):
    was_complete, was_loaded, folder = run(XDG_CACHE_HOME="cache")
    assert (was_complete, was_loaded, folder.parent) == (False, False, tmp_path / "cache" / "numba")
    assert run(XDG_CACHE_HOME="cache") == (True, True, folder)
    next(folder.glob("kernel.*.nbc")).unlink()
    assert run(XDG_CACHE_HOME="cache") == (False, False, folder)
    (tmp_path / "lifelinemap" / "kernel.py").write_text(KERNEL.replace("two() * x", "x * two()"))
    assert run(XDG_CACHE_HOME="cache") == (False, False, folder)
    (tmp_path / "lifelinemap" / "called.py").write_text(CALLED.replace("2", "3"))
    assert run(expected=63, XDG_CACHE_HOME="cache") == (False, False, folder)


def test_with_no_users_cache_either_they_go_beside_the_projects(run, tmp_path):
    folder = run(XDG_CACHE_HOME="forbidden/cache", LIFELINEMAP_HOME="home")[2]
    assert folder.parent == tmp_path / "home" / "kernels"
    assert run(XDG_CACHE_HOME="forbidden/cache", LIFELINEMAP_HOME="home") == (True, True, folder)


def test_with_nowhere_to_keep_them_it_still_runs_and_leaves_nothing(run):
    assert not run(XDG_CACHE_HOME="forbidden/cache", NUMBA_CACHE_DIR="forbidden/numba")[2].exists()
