"""Forked workers, HiGHS's threads, and Ctrl-C while a solver runs."""

import _thread
import multiprocessing
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lotwheel as lw
from lotwheel.solvers.tools.backends.highs import Program, Status
from lotwheel.solvers.tools.backends.ipopt import Adapter
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.workers import awaited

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


def test_highs_can_be_started_with_more_threads_after_a_wheel():
    code = (
        "import highspy, lotwheel as lw; lw.solve(lw.generate(4), wheel='regular');"
        "h = highspy.Highs(); h.silent(); h.addVar(0, 1); h.setOptionValue('threads', 2);"
        "print(h.run().name)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], timeout=240).strip() == b"kOk"


def test_an_option_that_highs_refuses_is_an_error():
    for option in ({"mip_max_nods": 5}, {"mip_rel_gap": -1.0}):
        with pytest.raises(lw.SolverError, match=f"refuses {next(iter(option))}"):
            Program(**option)


@pytest.mark.parametrize("press", ["raised", "signal"])
def test_ctrl_c_in_a_callback_of_highs_ends_the_run(press):
    class PressingClock(Clock):
        @property
        def expired(self):
            if press == "raised":
                raise KeyboardInterrupt
            signal.raise_signal(signal.SIGINT)
            return False

    random, program, clock = np.random.default_rng(0), Program(), PressingClock(60)
    columns = program.add_columns(-random.uniform(1, 2, 60), 0, 1, integer=True)
    program.add_rows(columns, random.uniform(1, 2, (20, 60)), high=30)
    with pytest.raises(KeyboardInterrupt):
        program.run_until(clock)
    assert program.highs.getModelStatus() == Status.kInterrupt
    assert program.highs.getOptionValue("threads")[1] == 1


@pytest.fixture(params=[1, 2])
def pressing(request, monkeypatch):
    """Ctrl-C, once or twice, inside one of Ipopt's callbacks."""
    hessian, left = Adapter.hessian, [request.param]

    def pressed(*arguments):
        for _ in range(left.pop() if left else 0):
            signal.raise_signal(signal.SIGINT)
        return hessian(*arguments)

    monkeypatch.setattr(Adapter, "hessian", pressed)


@pytest.mark.usefixtures("pressing", "each_ipopt")
def test_ctrl_c_in_ipopt_is_no_time_out(chiu):
    with pytest.raises(KeyboardInterrupt):
        lw.solve(chiu, ratio=0.4, method="ipopt")


@pytest.mark.usefixtures("pressing", "each_ipopt")
def test_ctrl_c_in_ipopt_stops_a_sweep(chiu):
    with pytest.warns(lw.InputWarning, match="Ctrl-C after 0 of 3"):
        rows = lw.sweep(chiu, vary={"ratio": [0.3, 0.4, 0.5]}, method="ipopt")
    assert rows.attrs["interrupted"]


def test_a_stop_from_another_thread_is_heard_while_a_worker_is_awaited():
    clock = Clock(20)

    def search():
        time.sleep(0.3)  # By then the main thread is waiting.
        _thread.interrupt_main()
        while not clock.expired:
            time.sleep(0.01)
        return clock.interrupted

    with clock.catching_interrupt(), ThreadPoolExecutor(1) as pool:
        assert awaited(pool.submit(search))
