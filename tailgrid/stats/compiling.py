"""How the kernels are compiled by Numba. `kernel_cache` keeps their machine code.

Importing this module loads Numba, so only the kernels do, when they are first used.
"""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import compiler, registry, serialize
from numba.core.compiler_lock import global_compiler_lock

from tailgrid.stats.kernel_cache import load_or_compile, say_once
from tailgrid.stats.kernel_digest import kernel_digest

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
_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "fastmath": _FAST_MATH,
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_STEP = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
# Numba's annotations lack its settings, and most of its compiler.
_config: Any = numba.config
_Dispatcher: Any = registry.CPUDispatcher
_CompileResult: Any = compiler.CompileResult


def step(function: F) -> F:
    """Compile a function that only other compiled functions call.

    It is always inlined. A call would reach one copy of it in the process that compiled it and
    another in those that load the cache, and the two could differ in the last bit. So each call
    is a copy to compile, and a large step that is needed twice is best called in a loop.
    """
    return cast(F, _Dispatcher(function, targetoptions=dict(_STEP)))


def strict_step(function: F) -> F:
    """Compile a `step` in which no sum is reordered and no product is fused.

    A loop across pairs then rounds alike for each of them, wherever it falls in a vector, and an
    angle equals NumPy's to the last bit, as it must when it is the end of a cone.
    """
    return cast(F, _Dispatcher(function, targetoptions=_STEP | {"fastmath": False}))


def inlined(function: F) -> F:
    """Mark a step that mostly calls others. It has no code of its own, which compiles faster."""
    return cast(F, _Dispatcher(function, targetoptions=_OPTIONS | {"inline": "always"}))


def kernel(function: F) -> F:
    """Compile a function that Python calls, always with the same types. It releases the GIL."""
    return cast(F, _Kernel(function, targetoptions=_OPTIONS | {"nogil": True}))


class _Kernel(_Dispatcher):  # type: ignore[misc]
    """What `numba.njit` gives, but with our cache in place of Numba's."""

    def compile(self, argument_types: tuple[Any, ...]) -> Any:
        """Numba calls this when the kernel meets arguments of new types."""
        with global_compiler_lock, _jit_enabled(), _without_garbage_collection():
            if argument_types not in self.overloads:
                name = f"{self.__module__.rpartition('.')[2]}.{self.__name__}"
                digest = kernel_digest(self, argument_types)
                load_or_compile(f"{name}-{digest}", _MachineCode(self, argument_types))
        return self.overloads[argument_types].entry_point


@dataclass(frozen=True)
class _MachineCode:
    """A kernel for one list of argument types, saved and restored as Numba's own cache does it."""

    kernel: Any
    argument_types: tuple[Any, ...]

    def compile(self) -> None:
        _Dispatcher.compile(self.kernel, self.argument_types)

    def dump(self) -> bytes:
        compiled = self.kernel.overloads[self.argument_types]
        if compiled.library.has_dynamic_globals:
            raise ValueError("it holds addresses that are good only in this process")
        return bytes(serialize.dumps(compiled._reduce()))  # type: ignore[no-untyped-call]

    def load(self, data: bytes) -> None:
        context = self.kernel.targetctx
        context.refresh()
        self.kernel.add_overload(_CompileResult._rebuild(context, *pickle.loads(data)))


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Compile even under NUMBA_DISABLE_JIT, which goes on holding for all other code.

    Run as Python, a step would not be the same step: there, True + True of NumPy's is True, and a
    sum of two 32-bit integers overflows.
    """
    was_disabled, _config.DISABLE_JIT = _config.DISABLE_JIT, 0
    if was_disabled:
        say_once("NUMBA_DISABLE_JIT does not apply to the kernel, which needs machine arithmetic.")
    try:
        yield
    finally:
        _config.DISABLE_JIT = was_disabled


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
