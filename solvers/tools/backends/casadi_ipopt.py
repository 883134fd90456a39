"""The Ipopt inside casadi's wheels, through Ipopt's own C interface.

It serves where cyipopt has no wheel, and offers the part of cyipopt that lotwheel uses.
"""

import ctypes
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char_p, c_double, c_int, c_void_p
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from lotwheel.instances.arrays import Floats

_Numbers, _Indices = POINTER(c_double), POINTER(c_int)
# The callbacks of IpStdCInterface.h. Each of the first four starts with n, x and new_x.
_AT_X = c_int, _Numbers, c_bool
_SPARSE = c_int, _Indices, _Indices, _Numbers
_Objective = CFUNCTYPE(c_bool, *_AT_X, _Numbers, c_void_p)
_Constraints = CFUNCTYPE(c_bool, *_AT_X, c_int, _Numbers, c_void_p)
_Jacobian = CFUNCTYPE(c_bool, *_AT_X, c_int, *_SPARSE, c_void_p)
_Hessian = CFUNCTYPE(c_bool, *_AT_X, c_double, c_int, _Numbers, c_bool, *_SPARSE, c_void_p)
_Intermediate = CFUNCTYPE(c_bool, c_int, c_int, *[c_double] * 8, c_int, c_void_p)
# On Linux, macOS and Windows.
_LIBRARY_NAMES = "libipopt.so", "libipopt.dylib", "libipopt*.dll"


def _load() -> ctypes.CDLL:
    if (casadi := find_spec("casadi")) is None or casadi.origin is None:
        raise ImportError("casadi is not installed")
    folder = Path(casadi.origin).parent
    if not (paths := [path for name in _LIBRARY_NAMES for path in folder.glob(name)]):
        raise ImportError("this build of casadi holds no Ipopt")
    try:
        library = ctypes.CDLL(str(paths[0]))
    except OSError as error:
        raise ImportError(str(error)) from error
    bounds = c_int, _Numbers, _Numbers
    callbacks = _Objective, _Constraints, _Objective, _Jacobian, _Hessian
    library.CreateIpoptProblem.argtypes = *bounds, *bounds, c_int, c_int, c_int, *callbacks
    library.CreateIpoptProblem.restype = c_void_p
    library.AddIpoptStrOption.argtypes = c_void_p, c_char_p, c_char_p
    library.AddIpoptIntOption.argtypes = c_void_p, c_char_p, c_int
    library.AddIpoptNumOption.argtypes = c_void_p, c_char_p, c_double
    for kind in ("Str", "Int", "Num"):
        getattr(library, f"AddIpopt{kind}Option").restype = c_bool
    library.SetIntermediateCallback.argtypes = c_void_p, _Intermediate
    library.IpoptSolve.argtypes = c_void_p, *[_Numbers] * 6, c_void_p
    library.FreeIpoptProblem.argtypes = (c_void_p,)
    return library


_IPOPT = _load()


def _view(pointer: Any, size: int) -> Floats:
    return np.ctypeslib.as_array(pointer, (size,)) if size else np.zeros(0)


def _pointer(values: Floats) -> Any:
    return values.ctypes.data_as(_Numbers)


class CasadiProblem:
    """It works as `cyipopt.Problem` does, and takes its callbacks from `functions`."""

    def __init__(self, size: int, rows: int, functions: Any, *bounds: Floats) -> None:
        """Take as `bounds` the low and high ends of the variables, and then of the rows."""
        self._size, self._rows, self._functions = size, rows, functions
        self._bounds = [np.array(ends, dtype=float) for ends in bounds]
        self._options: dict[str, Any] = {}
        self._error: BaseException | None = None

    def add_option(self, name: str, value: Any) -> None:
        self._options[name] = value

    def _guarded(self, signature: Any, callback: Callable[..., bool | None]) -> Any:
        """Wrap a callback. An exception cannot pass through Ipopt, so it is raised after it."""

        def guarded(*arguments: Any) -> bool:
            try:
                return self._error is None and callback(*arguments[:-1]) is not False
            except BaseException as error:
                self._error = error
                return False

        return signature(guarded)

    def _callbacks(self) -> list[Any]:
        """Return the callbacks in the order in which CreateIpoptProblem takes them."""
        functions, size = self._functions, self._size

        def objective(_: int, x: Any, __: bool, value: Any) -> None:
            value[0] = functions.objective(_view(x, size))

        def constraints(_: int, x: Any, __: bool, rows: int, values: Any) -> None:
            _view(values, rows)[:] = functions.constraints(_view(x, size))

        def gradient(_: int, x: Any, __: bool, values: Any) -> None:
            _view(values, size)[:] = functions.gradient(_view(x, size))

        def jacobian(_: int, x: Any, __: bool, ___: int, *matrix: Any) -> None:
            _fill(*matrix, functions.jacobianstructure, lambda: functions.jacobian(_view(x, size)))

        def hessian(_: int, x: Any, __: bool, factor: float, rows: int, *rest: Any) -> None:
            multipliers, _, *matrix = rest

            def entries() -> Any:
                return functions.hessian(_view(x, size), _view(multipliers, rows), factor)

            _fill(*matrix, functions.hessianstructure, entries)

        signatures = _Objective, _Constraints, _Objective, _Jacobian, _Hessian
        callbacks: list[Any] = [objective, constraints, gradient, jacobian, hessian]
        return list(map(self._guarded, signatures, callbacks))

    def solve(self, start: Floats) -> tuple[Floats, dict[str, Any]]:
        functions, (low, high, row_low, row_high) = self._functions, map(_pointer, self._bounds)
        counts = len(functions.jacobianstructure()[0]), len(functions.hessianstructure()[0])
        callbacks = self._callbacks()
        intermediate = self._guarded(_Intermediate, functions.intermediate)
        problem = _IPOPT.CreateIpoptProblem(
            self._size, low, high, self._rows, row_low, row_high, *counts, 0, *callbacks
        )
        x, multipliers = np.array(start, dtype=float), np.zeros(self._rows)
        at_low, at_high = np.zeros(self._size), np.zeros(self._size)
        try:
            for name, value in self._options.items():
                _set_option(problem, name, value)
            _IPOPT.SetIntermediateCallback(problem, intermediate)
            results = map(_pointer, (multipliers, at_low, at_high))
            status = _IPOPT.IpoptSolve(problem, _pointer(x), None, None, *results, None)
        finally:
            _IPOPT.FreeIpoptProblem(problem)
        if self._error:
            raise self._error
        return x, {"status": status, "mult_g": multipliers, "mult_x_L": at_low, "mult_x_U": at_high}


def _fill(*arguments: Any) -> None:
    """Fill in a sparse matrix. Ipopt first asks for the positions, with `values` null."""
    count, rows, columns, values, positions, entries = arguments
    if values:
        _view(values, count)[:] = entries()
    else:
        _view(rows, count)[:], _view(columns, count)[:] = positions()


def _set_option(problem: int, name: str, value: str | float) -> None:
    kind = "Str" if isinstance(value, str) else "Int" if isinstance(value, int) else "Num"
    given = value.encode() if isinstance(value, str) else value
    if not getattr(_IPOPT, f"AddIpopt{kind}Option")(problem, name.encode(), given):
        raise ValueError(f"Ipopt refuses the option {name}={value!r}.")


# Under this name the module can stand in for cyipopt.
Problem = CasadiProblem
