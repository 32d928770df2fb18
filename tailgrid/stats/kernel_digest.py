"""Digest all that decides a kernel's machine code, from the objects that are in memory.

Numba's own cache looks at the file of a kernel, and so misses a change in the steps that it calls
or the constants that they use. A digest of all the files would be wrong too, since they may have
changed after they were loaded.
"""

import hashlib
import pickle
import sys
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.extending import is_jitted

_NUMBA_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
    "USING_SVML",
)
"""Those that change the machine code. The processor's are part of the target."""


def kernel_digest(kernel: Any, argument_types: tuple[Any, ...]) -> str:
    """Give a digest of a compiled function, the types of its arguments, and the compiler."""
    description = [
        (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__),
        [getattr(numba.config, name, None) for name in _NUMBA_SETTINGS],
        kernel.targetctx.codegen().magic_tuple(),
        list(map(_describe_type, argument_types)),
        list(_describe_function(kernel, set())),
    ]
    return hashlib.sha256(repr(description).encode()).hexdigest()[:16]


def _describe_type(numba_type: Any) -> Any:
    """Name a type. The name of a named tuple lacks its fields, whose order the code relies on."""
    if hasattr(numba_type, "fields") and hasattr(numba_type, "types"):
        return numba_type.fields, list(map(_describe_type, numba_type.types))
    return str(numba_type)


def _describe_function(compiled: Any, seen: set[Any]) -> Iterator[Any]:
    """Yield a function's options and code, and the value of every global name that it uses."""
    function = compiled.py_func
    yield function.__module__, function.__qualname__
    if function in seen:
        return
    seen.add(function)
    for option, value in sorted(compiled.targetoptions.items()):
        yield option, sorted(value) if isinstance(value, set) else value
    yield function.__defaults__
    for code in _with_inner_code(function.__code__):
        constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
        yield code.co_code, code.co_names, code.co_varnames, constants
        yield from _describe_names(code.co_names, function.__globals__, seen)


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _with_inner_code(value)


def _describe_names(names: tuple[str, ...], scope: dict[str, Any], seen: set[Any]) -> Iterator[Any]:
    """Yield the values that `names` have in a module's `scope`, which Numba takes as constants."""
    for value in (scope[name] for name in names if name in scope):
        if is_jitted(value):
            yield from _describe_function(value, seen)
        elif isinstance(value, ModuleType):
            yield value.__name__
            # The names of a code object include attributes, as both parts of `angles.as_angle`.
            if value.__name__.startswith("tailgrid."):
                yield from _describe_names(names, vars(value), seen)
        elif callable(value):
            yield value.__module__, value.__name__, getattr(value, "_fields", None)
        else:
            yield pickle.dumps(value)
