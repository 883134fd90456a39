"""A real solve with each solver, against an answer that is known."""

import math
from collections.abc import Callable
from importlib import metadata

import lotwheel as lw

# The textbook economic production quantity: K = 8, h = 0.225, demand 1300, rate 1700.
_EPQ = {"setup_cost": 8, "holding_cost": 0.225, "demand_rate": 1300, "production_rate": 1700}
_EPQ_COST = math.sqrt(2 * 8 * 0.225 * 1300 * (1 - 1300 / 1700))


def _epq(method: str) -> tuple[float, float]:
    plant = lw.Instance(("A",), _EPQ)  # type: ignore[arg-type]
    return lw.solve(plant, method=method).total_cost, _EPQ_COST


def _ipopt_version() -> str:
    from lotwheel.solvers.tools.backends.ipopt import chosen_build

    name, module = chosen_build()
    if name == "casadi":
        return f"from casadi {metadata.version(name)}"
    return ".".join(map(str, module.IPOPT_VERSION))


def _knapsack() -> tuple[float, float]:
    from lotwheel.solvers.tools.backends.highs import Program

    program = Program()
    program.add_rows(program.add_columns([-5, -4, -3], 0, 1, integer=True), [4, 3, 2], high=5)
    program.run()
    return -program.highs.getInfo().objective_function_value, 7.0


def _together() -> tuple[float, float]:
    plan = lw.solve(lw.read("chiu2019"), lw.Limits(max_utilization=0.3898))
    return plan.total_cost, 2_105_955.9


_CHECKS: dict[str, tuple[Callable[[], str], Callable[[], tuple[float, float]]]] = {
    "closed form": (lambda: f"numpy {metadata.version('numpy')}", lambda: _epq("closed-form")),
    "Ipopt": (_ipopt_version, lambda: _epq("ipopt")),
    "HiGHS": (lambda: metadata.version("highspy"), _knapsack),
    "exact method": (lambda: f"Pyomo {metadata.version('pyomo')}", _together),
}


def examine() -> list[dict[str, str | bool]]:
    findings: list[dict[str, str | bool]] = []
    for name, (version, check) in _CHECKS.items():
        try:
            found, expected = check()
            works = math.isclose(found, expected, rel_tol=1e-6)
            detail = f"{version()}: got {found:.8g}, expected {expected:.8g}"
        except Exception as error:  # A broken installation can fail in any way.
            works, detail = False, f"{type(error).__name__}: {error}"
        findings.append({"solver": name, "works": works, "detail": detail})
    return findings
