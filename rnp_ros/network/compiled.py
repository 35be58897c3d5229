"""How the package's hot loops are compiled, and kept on disk for the next run.

Kernels work only in arrays that are handed to them. That lets numba leave out reference
counting, which would otherwise take most of the time, both to compile them and to run them.
"""

import hashlib
import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import cache, cached_property, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core import caching, event
from numba.core.runtime import rtsys

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_jit: Callable[..., Any] = partial(cast(Any, njit), **_OPTIONS)
_COMPILING = "compiling the planner, which takes up to a minute on first use"

# Widens an index, so that numba compiles each function for one integer type only.
wide = cast(Callable[[Any], int], np.int64)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the machine code for later runs."""
    compiled = _jit(function)
    compiled._cache = _DiskCache(cast(FunctionType, function))
    return cast(_Function, compiled)


def inner(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return cast(_Function, _jit(no_cpython_wrapper=True)(function))


def inline(function: _Function) -> _Function:
    """Compile a small function into its callers, to which passing it tuples would be dear."""
    return cast(_Function, _jit(no_cpython_wrapper=True, forceinline=True)(function))


@inline
def random_below(count: int) -> int:
    """A random index, from the stream that `np.random.seed` in a kernel starts for its thread."""
    return int(np.random.random() * count)


class _DiskCache(caching.NullCache):
    """Numba's cache, under a name that changes with all that is compiled into the kernel.

    Numba alone watches only the kernel's own file, and so runs old code once a callee or a
    constant in another file has changed. A cache that cannot be used only costs a compilation.
    """

    def __init__(self, function: FunctionType) -> None:
        self._function = function

    @cached_property
    def _files(self) -> Any:
        """Not before the first call, when the functions further down the module exist."""
        function = self._function
        named = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
        named.__qualname__ = f"{function.__name__}.{_fingerprint(function)}"
        try:
            return caching.FunctionCache(named)
        except RuntimeError:  # there is nowhere to write, as in a read-only container
            return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._files is None:
            return None
        try:
            # The public method first loads the whole compiler, which takes a quarter of a second.
            # Machine code needs only the runtime.
            rtsys.initialize(context)
            return self._files._load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError, AttributeError, ImportError):
            with suppress(OSError):
                self._files.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._files is not None:
            with suppress(OSError):  # a full disk
                self._files.save_overload(signature, compiled)


def _fingerprint(root: FunctionType) -> str:
    """A digest of a function's code, and of all functions and constants that it may reach."""
    digest, functions = hashlib.sha256(repr(_OPTIONS).encode()), [root]
    for function in functions:
        kinds = function.__annotations__.values()
        digest.update(repr([function.__defaults__, *map(_layout_of, kinds)]).encode())
        for code in _with_nested(function.__code__):
            literals = [value for value in code.co_consts if not isinstance(value, CodeType)]
            digest.update(code.co_code + repr((code.co_names, literals)).encode())
            for value in _named_by(code, function.__globals__):
                if isinstance(value, np.ndarray):
                    digest.update(value.tobytes())
                elif isinstance(value, int | float | tuple | np.number):
                    digest.update(repr(value).encode())
                elif hasattr(value, "py_func") and value.py_func not in functions:
                    functions.append(value.py_func)
    return digest.hexdigest()[:16]


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _with_nested(value)


def _named_by(code: CodeType, scope: dict[str, Any]) -> Iterator[Any]:
    """The globals that the code may read, and what it may read of those that are modules."""
    for value in (scope[name] for name in code.co_names if name in scope):
        if isinstance(value, ModuleType):
            yield from (vars(value)[name] for name in code.co_names if name in vars(value))
        else:
            yield value


@cache
def _layout_of(kind: Any) -> list[Any]:
    """The fields of a named tuple, which compiled code finds by their order."""
    fields = getattr(kind, "_fields", ())
    return [(field, _layout_of(kind.__annotations__.get(field))) for field in fields]


class _Announcer(event.Listener):
    _has_warned = False

    def on_start(self, _: event.Event) -> None:
        if not self._has_warned:
            logging.getLogger(__name__).warning(_COMPILING)
        self._has_warned = True

    def on_end(self, _: event.Event) -> None:
        pass


_ANNOUNCER = _Announcer()


def announcing_compilation() -> AbstractContextManager[None]:
    """Warn, once in a process, if kernels have to be compiled in this block and not just loaded."""
    return event.install_listener("numba:compile", _ANNOUNCER)
