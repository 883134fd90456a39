"""What keeps numba's cache from serving machine code that is stale or damaged."""

import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

# Only the imports at the top of a file can bring a constant or a type into a compiled function.
_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def fingerprint(module: str) -> int:
    """Return a checksum of a module and of all that it imports from its own package.

    numba notices a change in a function's own file. It misses one in the functions, named tuples
    and constants that the function takes from other files.
    """
    reached, waiting = set[str](), [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _imported_by(name)
    return zlib.crc32(b"".join(map(_source_of, sorted(reached))))


@cache
def _source_of(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


@cache
def _imported_by(module: str) -> list[str]:
    package, candidates = module.partition(".")[0], list[str]()
    for origin, names in _IMPORT.findall(_source_of(module)):
        candidates.append(origin.decode())
        candidates += (f"{origin.decode()}.{name}" for name in re.findall(r"\w+", names.decode()))
    return [name for name in candidates if name.startswith(f"{package}.") and name in sys.modules]


@contextmanager
def only_whole_files(folder: Path, function: str) -> Iterator[None]:
    """Delete a function's damaged cache files before the block, and seal its new ones after it.

    A seal is an empty file whose name holds a checksum. Damaged machine code would end the process
    when it is loaded, so it is not enough to catch the error.
    """
    pattern = f"*.{function}-*.nb[ic]"
    for path in folder.glob(pattern):
        with suppress(OSError):
            if not _seal_of(path).exists():
                path.unlink()
    yield
    for path in folder.glob(pattern):
        with suppress(OSError):
            _seal_of(path).touch()


def _seal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.{zlib.crc32(path.read_bytes()):x}.seal")
