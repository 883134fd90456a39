import json
import os
import signal
from importlib.util import find_spec
from types import SimpleNamespace

import pytest
from hypothesis import settings
from typer.testing import CliRunner

import lotwheel as lw
from lotwheel.cli.main import app

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_is_heard():
    """A shell starts a background job with SIGINT ignored, and that job's children inherit it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(scope="session")
def chiu():
    return lw.read("chiu2019")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder, on a terminal of 80 columns."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments, code=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.stderr
        data = json.loads(result.stdout) if "--json" in arguments and result.stdout else None
        return SimpleNamespace(out=result.stdout, err=result.stderr, json=data)

    return run


@pytest.fixture(params=["cyipopt", "casadi"])
def each_ipopt(request, monkeypatch):
    """Runs a test with each build of Ipopt that is installed."""
    if find_spec(request.param) is None:
        pytest.skip(f"{request.param} is not installed")
    monkeypatch.setenv("LOTWHEEL_IPOPT", request.param)


@pytest.fixture
def short_searches(monkeypatch):
    """Cuts a schedule's searches short, for tests that do not depend on their last percent."""
    from lotwheel.solvers.schedule import pipeline, replanning
    from lotwheel.solvers.schedule.staffing import pipeline as staffing

    monkeypatch.setattr(pipeline, "_MOST_EFFORT", 2_000_000)
    monkeypatch.setattr(pipeline, "_SMALL_EFFORT", 0)
    monkeypatch.setattr(staffing, "_MOST_EFFORT", 8_000_000)
    monkeypatch.setattr(replanning, "_EFFORT_A_SHIFT", 500_000)
