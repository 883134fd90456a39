"""Forked workers, and Ctrl-C while Ipopt runs."""

import multiprocessing
import signal
import subprocess
import sys

import pytest

import lotwheel as lw
from lotwheel.solvers.backends.ipopt import Adapter

FORKING = """
import multiprocessing, os, lotwheel as lw
from concurrent.futures import ProcessPoolExecutor
plant = lw.generate(30)
lw.solve(plant)
with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
    print(*lw.sweep(plant, vary={"max_utilization": [0.8, 0.9]}, executor=pool).status)
"""


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
def test_forked_workers_after_a_solve():
    done = subprocess.run([sys.executable, "-c", FORKING], capture_output=True, timeout=120)
    assert done.stdout.split() == [b"optimal"] * 2


def test_highs_that_other_code_has_started_with_more_threads():
    code = (
        "import highspy, lotwheel as lw; h = highspy.Highs(); h.silent(); h.addVar(0, 1);"
        "h.setOptionValue('threads', 2); h.run(); print(lw.solve(lw.generate(9)).status)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], timeout=120).strip() == b"optimal"


@pytest.fixture(params=[1, 2])
def pressing(request, monkeypatch):
    """Ctrl-C, once or twice, inside one of Ipopt's callbacks."""
    hessian, left = Adapter.hessian, [request.param]

    def pressed(*arguments):
        for _ in range(left.pop() if left else 0):
            signal.raise_signal(signal.SIGINT)
        return hessian(*arguments)

    monkeypatch.setattr(Adapter, "hessian", pressed)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("pressing")
def test_ctrl_c_in_ipopt_is_no_time_out(chiu):
    with pytest.raises(KeyboardInterrupt):
        lw.solve(chiu, ratio=0.4, method="ipopt")


@pytest.mark.usefixtures("pressing")
def test_ctrl_c_in_ipopt_stops_a_sweep(chiu):
    with pytest.warns(lw.InputWarning, match="Ctrl-C after 0 of 3"):
        rows = lw.sweep(chiu, vary={"ratio": [0.3, 0.4, 0.5]}, method="ipopt")
    assert rows.attrs["interrupted"]
