"""What users notice of numba: one message, a cache, and nothing where no search runs."""

import os
import subprocess
import sys

KERNEL = """
from lotwheel.solvers.search.compiled import compiled

def double(x):
    return 2 * x

double.__module__ = "lotwheel.solvers.search.compiled"
print(compiled(double)(21))
"""


def run(*arguments, **variables):
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | variables
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr


def test_only_the_first_process_compiles_and_it_says_so(tmp_path):
    (script := tmp_path / "kernel.py").write_text(KERNEL)
    out, err = run(script)
    assert (out, err.count("Compiling the search")) == ("42", 1)
    assert run(script) == ("42", "")


def test_it_works_where_no_cache_can_be_written(tmp_path):
    (script := tmp_path / "kernel.py").write_text(KERNEL)
    # Root can write anywhere, but nobody can make a folder where a file stands.
    (blocked := tmp_path / "__pycache__").touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    for _ in range(2):
        out, err = run(script, **homes)
        assert out == "42" and "Compiling the search" in err


def test_a_common_cycle_does_not_import_numba():
    code = (
        "import sys, lotwheel as lw; lw.solve(lw.read('chiu2019'), lw.Limits(0.39)).to_dict();"
        "print('numba' in sys.modules)"
    )
    assert run("-c", code)[0] == "False"
