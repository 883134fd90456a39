"""Functions that numba compiles at their first call, and keeps for later processes."""

import logging
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from lotwheel.solvers.clock import STOPWATCH

Function = TypeVar("Function", bound=Callable[..., Any])

# A division by 0 gives infinity, as in numpy. Searches in threads run side by side.
_SETTINGS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function of numbers, arrays and named tuples of them.

    Keep such functions small and free of array expressions, which take seconds to compile.
    """
    # numba's cache notices a change in a function's own file, but not in those that it calls.
    function.__qualname__ += f"_{_fingerprint():x}"
    try:
        return cast(Function, numba.njit(function, cache=True, **_SETTINGS))
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written to.
        return cast(Function, numba.njit(function, **_SETTINGS))


def compiled_helper(function: Function) -> Function:
    """For a function that only compiled functions call, and that makes no arrays.

    It compiles faster, and spends no time on counting the references to its arguments.
    """
    return cast(Function, register_jitable(_nrt=False, **_SETTINGS)(function))


def inlined_helper(function: Function) -> Function:
    """A `compiled_helper` that is copied into its callers. A call copies every array's description
    in its named tuples, which can take longer than the function's own work."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_SETTINGS)(function))


def allocating_helper(function: Function) -> Function:
    """For a function that only compiled functions call, and that makes arrays."""
    return cast(Function, register_jitable(**_SETTINGS)(function))


@cache
def _fingerprint() -> int:
    """A checksum of all files that hold compiled functions."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return zlib.crc32(b"".join(source for source in sources if b"search.compiled import" in source))


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says why the first search is slow, and keeps that time out of its time limit."""

    def __init__(self) -> None:
        self.has_announced = False

    def on_start(self, started: Any) -> None:
        if _is_ours(started):
            STOPWATCH.pause()
            if not self.has_announced:
                self.has_announced = True
                logging.getLogger("lotwheel").warning(
                    "Compiling the search. That can take two minutes, once after an install."
                )

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            STOPWATCH.resume()


def _is_ours(compilation: Any) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("lotwheel.")


event.register("numba:compile", _Announcer())
