"""Numba's `njit`, with a cache that notices a change in any file that a kernel was compiled from.

A compiled kernel holds a copy of each kernel that it calls, but Numba checks only the kernel's own file. After an
upgrade in place it would go on running the old copies.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba

from lifelinemap.kernel_cache import holds_kernels


def njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """As ``numba.njit(**options)``."""

    def decorate(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(no_cfunc_wrapper=True, **options)(function)  # C never calls one, and it is slow to compile
        with suppress(AttributeError):  # a Numba that keeps this elsewhere still checks the kernel's own file
            kernel._cache._cache_file._source_stamp = _stamp(sys.modules[function.__module__])
        return kernel

    return decorate


@cache
def _stamp(module: ModuleType) -> bytes:
    """Of the module and the kernels that it imports; empty if it has none."""
    source = Path(inspect.getfile(module)).read_bytes()
    if not holds_kernels(source):
        return b""
    homes = {home.__name__: home for home in map(inspect.getmodule, vars(module).values()) if home}
    imported = [homes[name] for name in sorted(homes) if name.startswith("lifelinemap") and name != module.__name__]
    return hashlib.sha256(b"".join([source, *map(_stamp, imported)])).digest()
