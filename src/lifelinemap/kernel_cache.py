"""Where compiled kernels are kept, and whether all of them are there.

Numba takes ``NUMBA_CACHE_DIR``, else the folder beside the source, else the user's cache folder: the first that it can
write to. It does not read a folder that it cannot write to, and with no folder at all a kernel cannot be imported.
"""

import atexit
import hashlib
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_VARIABLE = "NUMBA_CACHE_DIR"


def ensure_folder() -> None:
    """Give Numba a folder if it would find none, as for a service account with no home on a read-only install."""
    given = os.environ.get(_VARIABLE)
    if (given and _can_write(Path(given))) or _can_write(_PACKAGE / "__pycache__"):
        return
    import platformdirs

    if _can_write(platformdirs.user_cache_path("numba", appauthor=False)):
        return
    home = os.environ.get("LIFELINEMAP_HOME")
    if home and _can_write(Path(home, "kernels")):
        folder = str(Path(home, "kernels").resolve())
    else:  # kernels are code, so a folder with a name that others could guess and fill will not do
        folder = tempfile.mkdtemp(prefix="lifelinemap-kernels-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ[_VARIABLE] = folder
    if "numba" in sys.modules:
        sys.modules["numba"].config.reload_config()


def is_complete() -> bool:
    """Whether `mark_complete` was called for these kernels on this kind of machine, and their files are still there."""
    try:
        receipt = json.loads(_receipt().read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return False
    return receipt["edition"] == _edition() and all(Path(file).exists() for file in receipt["files"])


def mark_complete() -> None:
    """Note that this process has compiled or loaded every kernel."""
    from numba.extending import is_jitted

    modules = [module for name, module in list(sys.modules.items()) if name.startswith("lifelinemap")]
    folders = {each.stats.cache_path for module in modules for each in vars(module).values() if is_jitted(each)}
    files = sorted(str(file) for folder in folders - {None} for file in Path(folder).glob("*.nb[ic]"))
    _receipt().write_text(json.dumps({"edition": _edition(), "files": files}), encoding="utf-8")


def holds_kernels(source: bytes) -> bool:
    """Whether a module's source has anything that Numba compiles."""
    return b"\n@njit" in source or b"\n@intrinsic" in source


def _receipt() -> Path:
    """It lies where Numba would keep a kernel of this module, so that it is for the same user as the kernels."""
    from numba import njit

    return Path(njit(cache=True)(_can_write).stats.cache_path, f"prepared.{sys.implementation.cache_tag}.json")


def _edition() -> str:
    import numba
    from llvmlite.binding import get_host_cpu_name

    sources = (path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))
    digest = hashlib.sha256(b"".join(source for source in sources if holds_kernels(source)))
    return f"{digest.hexdigest()} {numba.__version__} {get_host_cpu_name()}"


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not `tempfile`, which on Windows tries a refused folder again under very many names.
        probe = folder / f"probe-{os.urandom(8).hex()}"
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True
