"""Functions that numba compiles at their first call, and keeps for later processes."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from lotwheel.solvers.tools.clock import STOPWATCH
from lotwheel.solvers.tools.search.caching import fingerprint, only_whole_files

Function = TypeVar("Function", bound=Callable[..., Any])

# A division by 0 gives infinity, as in numpy. Searches in threads run side by side.
_SETTINGS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function of numbers, arrays and named tuples of them.

    Keep such functions small and free of array expressions, which take seconds to compile.
    """
    return _cached(function, _SETTINGS)


def compiled_in_place(function: Function) -> Function:
    """Compile a function that makes no arrays.

    It has the settings of a `compiled_helper`, so a helper that both call is compiled only once.
    """
    return _cached(function, {**_SETTINGS, "_nrt": False, "forceinline": False})


def _cached(function: Function, settings: dict[str, Any]) -> Function:
    function.__qualname__ += f"_{fingerprint(function.__module__):x}"
    try:
        dispatcher = numba.njit(function, cache=True, **settings)
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written to.
        return cast(Function, numba.njit(function, **settings))
    load_or_compile, folder = dispatcher.compile, Path(dispatcher.stats.cache_path)

    def compile_from_whole_files(signature: Any) -> Any:
        with only_whole_files(folder, function.__qualname__):
            return load_or_compile(signature)

    dispatcher.compile = compile_from_whole_files
    return cast(Function, dispatcher)


def compiled_helper(function: Function) -> Function:
    """Mark a function that only compiled functions call, and that makes no arrays.

    It compiles faster, and spends no time on counting the references to its arguments.
    """
    return cast(Function, register_jitable(_nrt=False, forceinline=False, **_SETTINGS)(function))


def inlined_helper(function: Function) -> Function:
    """Mark a `compiled_helper` of the innermost loops, to be copied into its callers."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_SETTINGS)(function))


def allocating_helper(function: Function) -> Function:
    """Mark a function that only compiled functions call, and that makes arrays."""
    return cast(Function, register_jitable(**_SETTINGS)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    """It says why the first search is slow, and keeps that time out of its time limit."""

    def __init__(self) -> None:
        self.has_announced = False

    def on_start(self, started: Any) -> None:
        if _is_ours(started):
            STOPWATCH.pause()
            if not self.has_announced:
                self.has_announced = True
                logging.getLogger("lotwheel").warning(
                    "Compiling the search. That takes about half a minute, once after an install."
                )

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            STOPWATCH.resume()


def _is_ours(compilation: Any) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("lotwheel.")


event.register("numba:compile", _Announcer())
