"""The plant's file: SQLite, with every step written in one transaction.

A content is an export or a part as JSON. It never changes, and is found by its digest. Each step
names one SavedPlant, which is what gives undo and redo.
"""

import os
import secrets
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar

import msgspec

from lotwheel.instances.errors import InputError
from lotwheel.instances.saved.parts import Digest, Part, SavedPlant, SavedSchedule, digest_of

FORMAT_VERSION = 1
SQLITE_MARK = b"SQLite format 3\0"
_APPLICATION = b"lotw"
# A file with anything else in it is refused. So it has no trigger or view that could run.
_TABLES = (
    "CREATE TABLE plant (name TEXT NOT NULL, step INTEGER NOT NULL)",
    "CREATE TABLE steps (number INTEGER PRIMARY KEY, action TEXT NOT NULL, plant TEXT NOT NULL)",
    "CREATE TABLE contents (digest TEXT PRIMARY KEY, content BLOB NOT NULL)",
    "CREATE TABLE needs (digest TEXT NOT NULL, needed TEXT NOT NULL, PRIMARY KEY (digest, needed))",
)
_DELETE_WHAT_NO_STEP_NEEDS = """
    WITH RECURSIVE used(digest) AS (
        SELECT plant FROM steps UNION SELECT needed FROM needs JOIN used USING (digest)
    ) DELETE FROM contents WHERE digest NOT IN used
"""
# A week's work can be undone. Each step on a board of 3,000 runs takes about 500 kB.
STEPS_KEPT = 200
# In seconds: how long to wait while another program writes to the file.
_PATIENCE = 30
_CONTENTS_CACHED = 64
AnyPart = TypeVar("AnyPart", bound=Part)


class PlantFileError(InputError):
    """The plant's file cannot be read or written. It is left as it was."""


class Step(NamedTuple):
    name: str
    """The plant's."""
    number: int
    plant: SavedPlant
    digest: Digest
    undoes: str | None
    """The action that undo would take back, if there is one."""
    redoes: str | None


class _New(NamedTuple):
    content: bytes
    needs: set[Digest]


class PlantFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._new = dict[Digest, _New]()
        """What is kept for a step that is still to be saved."""
        self._cache = dict[Digest, bytes]()

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        """Hand another process only the path."""
        return PlantFile, (self.path,)

    def create(self, name: str, plant: SavedPlant) -> None:
        """Write a new file that only its owner can read. It appears whole, or not at all."""
        if os.path.lexists(self.path):
            raise PlantFileError(f"{self.path} exists. Give another name.")
        with self._written_aside() as draft, self._errors(), closing(_connect(draft)) as database:
            database.execute(f"PRAGMA application_id = {int.from_bytes(_APPLICATION, 'big')}")
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            database.execute("PRAGMA auto_vacuum = FULL")
            database.execute("BEGIN")
            for table in _TABLES:
                database.execute(table)
            database.execute("INSERT INTO plant VALUES (?, 0)", [name])
            self._add_step(database, 1, "Open the files", plant)
            database.execute("COMMIT")
        self._new.clear()

    def create_from(self, content: bytes) -> None:
        """Write a new file with the bytes of another. What is no sound plant is refused."""
        with self._written_aside() as draft:
            with self._errors():
                draft.write_bytes(content)
            try:
                PlantFile(draft).current()
            except PlantFileError as error:
                raise PlantFileError(str(error).replace(str(draft), "The file")) from None

    def exported(self) -> bytes:
        """Return the file's bytes, while no step is being written."""
        with self._transaction():
            return self.path.read_bytes()

    def current(self) -> Step:
        with self._transaction() as database:
            return self._current(database)

    def keep(self, content: bytes | Part) -> Digest:
        """Return the digest of an export or a part. It is saved with the step that needs it."""
        data = content.encoded() if isinstance(content, Part) else content
        needs = set(content.needs()) if isinstance(content, Part) else set()
        self._new[digest := digest_of(data)] = _New(data, needs)
        return digest

    def content(self, digest: Digest) -> bytes:
        if new := self._new.get(digest):
            return new.content
        if (content := self._cache.get(digest)) is None:
            with self._transaction() as database:
                content = self._content(database, digest)
            if len(self._cache) >= _CONTENTS_CACHED:
                self._cache.clear()
            self._cache[digest] = content
        return content

    def schedule(self, digest: Digest) -> SavedSchedule:
        return self._decoded(self.content(digest), SavedSchedule)

    def change(
        self, action: str, change: Callable[[SavedPlant], SavedPlant], amends: Digest | None = None
    ) -> Step:
        """Save what `change` makes of the plant as one step, and return that step.

        If another tab or program has saved a step meanwhile, the change is made again on top of it.
        It takes the place of the last step if that has the digest `amends`.
        """
        while True:
            before = self.current()
            if (plant := change(before.plant)) == before.plant:
                return before
            with self._transaction("IMMEDIATE") as database:
                if self._current(database).digest != before.digest:
                    continue
                is_amended = before.digest == amends and before.undoes is not None
                saved = self._add_step(database, before.number + (not is_amended), action, plant)
                step = self._current(database)
            for digest in saved:
                self._new.pop(digest, None)
            return step

    def go_to(self, number: int, seen: int) -> None:
        """Undo or redo to a step, if the plant is still at the one that the user has seen."""
        with self._transaction("IMMEDIATE") as database:
            if self._current(database).number != seen:
                raise InputError("The plant has changed meanwhile. Look at it, and try again.")
            database.execute(
                "UPDATE plant SET step = ?1 WHERE ?1 IN (SELECT number FROM steps)", [number]
            )

    def rename(self, name: str) -> None:
        with self._transaction("IMMEDIATE") as database:
            database.execute("UPDATE plant SET name = ?", [name])

    def _current(self, database: sqlite3.Connection) -> Step:
        query = "SELECT name, number, steps.plant FROM plant JOIN steps ON number = step"
        if not (found := database.execute(query).fetchone()):
            raise self._damaged()
        name, number, digest = found
        actions = dict(database.execute("SELECT number, action FROM steps").fetchall())
        plant = self._decoded(self._content(database, digest), SavedPlant)
        undoes = actions[number] if number - 1 in actions else None
        return Step(str(name), number, plant, digest, undoes, actions.get(number + 1))

    def _add_step(
        self, database: sqlite3.Connection, number: int, action: str, plant: SavedPlant
    ) -> set[Digest]:
        """Return the digests that it needs. Steps that had been undone are dropped."""
        waiting, needed = [top := self.keep(plant)], set[Digest]()
        while waiting:
            needed.add(digest := waiting.pop())
            if new := self._new.get(digest):
                database.execute(
                    "INSERT OR IGNORE INTO contents VALUES (?, ?)", [digest, new.content]
                )
                pairs = [(digest, each) for each in new.needs]
                database.executemany("INSERT OR IGNORE INTO needs VALUES (?, ?)", pairs)
                waiting += new.needs - needed
        old = number - STEPS_KEPT
        database.execute("DELETE FROM steps WHERE number >= ? OR number <= ?", [number, old])
        database.execute("INSERT INTO steps VALUES (?, ?, ?)", [number, action, top])
        database.execute("UPDATE plant SET step = ?", [number])
        database.execute(_DELETE_WHAT_NO_STEP_NEEDS)
        database.execute("DELETE FROM needs WHERE digest NOT IN (SELECT digest FROM contents)")
        lacking = "SELECT 1 FROM needs WHERE needed NOT IN (SELECT digest FROM contents)"
        if database.execute(lacking).fetchone():
            raise PlantFileError("The data that this was worked out from is gone. Do it again.")
        return needed

    def _content(self, database: sqlite3.Connection, digest: Digest) -> bytes:
        query = "SELECT content FROM contents WHERE digest = ?"
        (content,) = database.execute(query, [digest]).fetchone() or [None]
        if not isinstance(content, bytes) or digest_of(content) != digest:
            raise self._damaged()
        return content

    def _decoded(self, content: bytes, kind: type[AnyPart]) -> AnyPart:
        try:
            return kind.decoded(content)
        except (msgspec.DecodeError, RecursionError):
            raise self._damaged() from None

    def _damaged(self) -> PlantFileError:
        return PlantFileError(
            f"{self.path} is damaged, and is left as it is. Go back to a copy of it, or make a new "
            "plant from your exports."
        )

    def _check_header(self) -> None:
        """Check the file's first bytes before SQLite, which may write to a file as it opens it."""
        with self.path.open("rb") as file:
            header = file.read(100)
        if not header.startswith(SQLITE_MARK) or header[68:72] != _APPLICATION:
            raise PlantFileError(
                f"{self.path} is no plant of lotwheel's, or it is damaged. It is left as it is. "
                "Check that it is the right file."
            )
        if (version := int.from_bytes(header[60:64], "big")) > FORMAT_VERSION:
            raise PlantFileError(
                f"{self.path} has format version {version}, and this lotwheel reads up to "
                f"{FORMAT_VERSION}. It is left as it is. Install a later lotwheel."
            )
        has_a_log_beside_it = header[18:20] != b"\1\1"
        if has_a_log_beside_it:
            raise self._damaged()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise PlantFileError(f"Cannot use {self.path}: {error.strerror}.") from None
        except sqlite3.OperationalError as error:
            raise PlantFileError(
                f"Cannot use {self.path}: {error}. It is as it was before this step. Check that "
                "the disk has room, and that you may write there."
            ) from None
        except (sqlite3.DatabaseError, UnicodeError):
            raise self._damaged() from None

    @contextmanager
    def _transaction(self, kind: str = "") -> Iterator[sqlite3.Connection]:
        """Yield the database. Closing it without a commit takes back what was written."""
        with self._errors():
            self._check_header()
            with closing(_connect(self.path)) as database:
                database.execute(f"BEGIN {kind}")
                made = database.execute("SELECT sql FROM sqlite_master WHERE sql IS NOT NULL")
                if {sql for (sql,) in made} != set(_TABLES):
                    raise self._damaged()
                yield database
                database.execute("COMMIT")

    @contextmanager
    def _written_aside(self) -> Iterator[Path]:
        draft = self.path.with_name(f".{secrets.token_hex(8)}.draft")
        try:
            with self._errors():
                draft.touch(0o600, exist_ok=False)
            yield draft
            with self._errors():
                draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)


def _connect(path: Path) -> sqlite3.Connection:
    address = f"{path.absolute().as_uri()}?mode=rw"
    database = sqlite3.connect(address, _PATIENCE, isolation_level=None, uri=True)
    database.execute("PRAGMA trusted_schema = OFF")
    return database
