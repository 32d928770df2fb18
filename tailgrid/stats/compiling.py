"""How the kernels are compiled by Numba, and where the machine code is kept.

Importing this module loads Numba, so only the kernels do, when they are first used.
"""

import gc
import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import locket
import numba
import numpy as np
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

f32: Any = np.float32
"""Wrap a constant in this, or it turns the arithmetic around it into double precision."""
i32: Any = np.int32
u32: Any = np.uint32
"""An unsigned index spares the check for a negative one."""
u64: Any = np.uint64

# These let the compiler reorder sums, which is what vectorises them, and assume that no value is
# NaN or infinite. A quotient is never replaced by a product, so k / k is 1.
_FAST_MATH = {"reassoc", "contract", "nsz", "nnan", "ninf"}
# Without Numba's runtime no array can be allocated, and no reference to one is counted.
_OPTIONS = {"error_model": "numpy", "fastmath": _FAST_MATH, "_nrt": False, "no_cfunc_wrapper": True}
_STEP = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
# Numba's annotations lack some of its options, and all of its settings.
_njit: Any = numba.njit
_config: Any = numba.config
_STATS = Path(__file__).parent


def step(function: F) -> F:
    """Compile a function that only other compiled functions call.

    It is always inlined. A call would reach one copy of it in the process that compiled it and
    another in those that load the cache, and the two could differ in the last bit. So each call
    is a copy to compile, and a large step that is needed twice is best called in a loop.
    """
    return cast(F, _njit(**_STEP)(function))


def strict_step(function: F) -> F:
    """Compile a `step` in which no sum is reordered and no product is fused.

    A loop across pairs then rounds alike for each of them, wherever it falls in a vector, and an
    angle equals NumPy's to the last bit, as it must when it is the end of a cone.
    """
    return cast(F, _njit(**_STEP | {"fastmath": False})(function))


def inlined(function: F) -> F:
    """Mark a step that mostly calls others. It has no code of its own, which compiles faster."""
    return cast(F, _njit(inline="always", **_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, always with the same types. It releases the GIL."""
    folder = cache_folder()
    # Numba chooses the place of a function's cache when it is decorated.
    usual, _config.CACHE_DIR = _config.CACHE_DIR, str(folder or "")
    try:
        compiled = _njit(nogil=True, cache=folder is not None, **_OPTIONS)(function)
    finally:
        _config.CACHE_DIR = usual

    @wraps(function)
    def call(*args: Any) -> Any:
        if not compiled.overloads:
            # Of many workers that start at once, one compiles and the others load its work.
            lock = locket.lock_file(folder / "lock") if folder else nullcontext()
            listening = event.install_listener("numba:compile", _Announcer(compiled, folder))
            with lock, listening, _without_garbage_collection():
                compiled.compile(tuple(map(numba.typeof, args)))
        return compiled(*args)

    call.compiled = compiled  # type: ignore[attr-defined]
    return cast(F, call)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Compiling makes millions of objects, and searching them for cycles only slows it down.

    The search takes about 6% of a first compile, and a fifth of the time to load a cached kernel.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@cache
def cache_folder() -> Path | None:
    """Give a folder that can be written to, or None.

    Numba notices a change only in the file of the function that it caches, and not in the steps
    which that calls. So the folder is named after a digest of all the statistics.
    """
    digest = hashlib.sha256()
    for path in sorted(_STATS.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes())
    for parent in _cache_parents():
        folder = parent / f"tailgrid-{digest.hexdigest()[:12]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cache_parents() -> Iterator[Path]:
    """Yield the folders in which a cache may be made, the most preferred first."""
    if _config.CACHE_DIR:
        yield Path(_config.CACHE_DIR)
    yield _STATS / "__pycache__"
    with suppress(RuntimeError):  # A container's user may have no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "numba"


class _Announcer(event.Listener):
    """Says why there is a wait, if a kernel is compiled and not just loaded."""

    def __init__(self, compiled: Any, folder: Path | None) -> None:
        self._compiled, self._folder = compiled, folder

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._compiled:
            _announce(self._folder)

    def on_end(self, ended: Any) -> None:
        pass


@cache
def _announce(folder: Path | None) -> None:
    """Speak once in a process, however many kernels it compiles."""
    often = (
        "once for this install"
        if folder
        else "in every process, since no folder can keep it; set NUMBA_CACHE_DIR to one that can"
    )
    logging.getLogger("tailgrid").warning(
        "tailgrid: compiling the kernel, which takes some seconds. That happens %s.", often
    )
