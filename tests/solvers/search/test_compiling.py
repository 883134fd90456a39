"""What users notice of numba: one message, a cache, and nothing where no search runs."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from kernels.constants import FACTOR
from lotwheel.solvers.tools.search.compiled import compiled

@compiled
def scaled(x):
    return FACTOR * x
"""
# Only our own functions are announced.
CALL = """
from kernels.kernel import scaled
scaled.py_func.__module__ = "lotwheel.solvers.tools.search.compiled"
print(scaled(21))
"""


def run(code, folder=None, **variables):
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        capture_output=True,
        text=True,
        env=os.environ | variables,
        cwd=folder,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr.count("Compiling the search")


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (folder := tmp_path / "kernels").mkdir()
    (folder / "kernel.py").write_text(KERNEL)
    (folder / "constants.py").write_text("FACTOR = 2")
    return folder


def test_only_the_first_process_compiles_until_a_constant_in_another_file_changes(package):
    assert run(CALL, package.parent) == ("42", 1)
    assert run(CALL, package.parent) == ("42", 0)
    (package / "constants.py").write_text("FACTOR = 3")
    assert run(CALL, package.parent) == ("63", 1)


def test_a_damaged_cache_is_rebuilt(package):
    run(CALL, package.parent)
    (index,), (code,) = (list(package.rglob(kind)) for kind in ("*.nbi", "*.nbc"))
    index.write_bytes(index.read_bytes()[:40])
    assert run(CALL, package.parent) == ("42", 1)
    # This still unpickles, and its machine code is gone.
    code.write_bytes(code.read_bytes()[:200] + bytes(400) + code.read_bytes()[600:])
    assert run(CALL, package.parent) == ("42", 1)
    assert run(CALL, package.parent) == ("42", 0)


def test_it_works_where_no_cache_can_be_written(package):
    # Root can write anywhere, but nobody can make a folder where a file stands.
    (blocked := package / "__pycache__").touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert [run(CALL, package.parent, **homes) for _ in range(2)] == [("42", 1)] * 2


def test_a_common_cycle_does_not_import_numba():
    code = (
        "import sys, lotwheel as lw; lw.solve(lw.read('chiu2019'), lw.Limits(0.39)).to_dict();"
        "print('numba' in sys.modules)"
    )
    assert run(code)[0] == "False"
