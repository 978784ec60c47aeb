"""The one way in which code is compiled: numba, cached on disk, with strict floating point.

In compiled code a point or direction of the plane is a complex number, so a rotation is a product.
"""

import hashlib
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event, types

from shields.cache import cache_folder

Record = Any
"""One row of a structured array. Compiled code reads and writes its fields as attributes."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"^from ((?:shields|apro_gym|hardware_bridge)[\w.]*) import", re.MULTILINE)


def record(**fields: Any) -> np.dtype:
    """The dtype of a table with these named columns."""
    return np.dtype(list(fields.items()), align=True)


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing, and so needs no reference counts.

    It must not return an array: a caller that counts references would free it.
    """
    return _compile(function, _nrt=False)


def allocating_kernel(function: _Function) -> _Function:
    """Compile a function that creates arrays."""
    return _compile(function, _nrt=True)


def _compile(function: _Function, **options: bool) -> _Function:
    # numba notices edits to a kernel's own file only. A folder named after everything that the file
    # imports keeps an outdated safety rule from living on inside its callers.
    folder = _kernel_folder()
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / _fingerprint(function.__module__))
    try:
        compiled: Any = numba.njit(
            function, cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
        )
    finally:
        numba.config.CACHE_DIR = usual
    if hasattr(compiled, "get_call_template"):
        # Left alone, numba compiles a kernel once more for every constant that it is called with.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    return compiled


@cache
def _kernel_folder() -> Path:
    folder = cache_folder() / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        print(
            f"apro-gym: cannot write to {folder}; set APRO_CACHE_DIR to compile only once.", file=sys.stderr
        )
        return Path(tempfile.mkdtemp(prefix="apro-gym-"))
    return folder


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split("."))
    file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    return file.read_text(encoding="utf-8") if file.exists() else ""


@cache
def _fingerprint(module: str) -> str:
    modules = [module]
    for name in modules:
        modules += sorted(set(_IMPORT.findall(_source(name))) - set(modules))
    return hashlib.sha256("".join(map(_source, modules)).encode()).hexdigest()[:16]


class _Announcer(event.Listener):
    """Explains the pause of a first run."""

    def __init__(self) -> None:
        self._announced = False

    def on_start(self, compilation: Any) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith(("shields", "apro_gym"))
        if ours and not self._announced:
            self._announced = True
            print("apro-gym: compiling kernels, once; this can take up to a minute...", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
