"""The plant's file: every step is whole, and a file that is not sound is left alone."""

import os
import sqlite3
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from saved_plants import APP_CASES, Planner, factory

import lotwheel as lw
from lotwheel.instances.saved import file as storage
from lotwheel.instances.saved.file import PlantFile
from lotwheel.instances.saved.parts import Source
from lotwheel.studies.routine.drafts import restored
from lotwheel.studies.routine.reading import reading_of

pytestmark = pytest.mark.filterwarnings("ignore::lotwheel.InputWarning")


@pytest.fixture
def planner(tmp_path):
    return Planner(tmp_path, factory())


def settings(file):
    return file.current().plant.inputs.settings


def with_setting(name, value):
    return lambda plant: plant.replace(inputs=plant.inputs.with_settings({name: value}))


def run_sql(path, *statements):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        return [database.execute(each).fetchall() for each in statements][-1]


def test_undo_and_redo_go_through_every_step_after_a_restart(planner):
    for weeks in "345":
        planner.set(weeks=weeks)
    file, seen = PlantFile(planner.file.path), []
    for step in (-1, -1, -1, -1, 1, 1):
        file.go_to(file.current().number + step, file.current().number)
        seen.append(settings(file).get("weeks"))
    assert seen == ["4", "3", None, None, "3", "4"]
    assert file.change("other", with_setting("seed", "1")).redoes is None
    with pytest.raises(lw.InputError, match="changed meanwhile"):
        file.go_to(2, seen=3)


def test_changes_from_several_tabs_are_all_kept(planner):
    def change(number):
        PlantFile(planner.file.path).change("set", with_setting(f"cap {number}", "1"))

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(change, range(12)))
    assert {f"cap {number}" for number in range(12)} <= settings(planner.file).keys()


def test_what_no_step_needs_is_dropped_and_all_else_stays(planner, monkeypatch):
    monkeypatch.setattr(storage, "STEPS_KEPT", 2)
    for number in range(5):
        source = Source("Notes", "notes.csv", planner.file.keep(b"note %d" % number))
        planner.change(lambda inputs, own=source: inputs.with_source(own))
    kept = run_sql(planner.file.path, "SELECT content FROM contents")
    assert sorted(each for (each,) in kept if each.startswith(b"note")) == [b"note 3", b"note 4"]
    assert planner.table.products == tuple("ABC")


@pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")
@pytest.mark.parametrize(
    "mishap",
    [
        "PlantFile._current = lambda s, d, old=PlantFile._current: "
        "os.kill(os.getpid(), 9) if d.total_changes else old(s, d)",
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))",
    ],
    ids=["a kill", "a full disk"],
)
def test_a_step_that_is_cut_off_leaves_the_one_before(planner, mishap):
    before = planner.set(weeks="3").file.current()
    script = f"""
import os, resource, signal, sys
from lotwheel.instances.saved.file import PlantFile
from lotwheel.instances.saved.parts import Source
file = PlantFile(sys.argv[1])
source = Source("Large", "large.csv", file.keep(os.urandom(8_000_000)))
{mishap}
file.change("add", lambda plant: plant.replace(inputs=plant.inputs.with_source(source)))
"""
    ended = subprocess.run([sys.executable, "-c", script, planner.file.path], capture_output=True)
    assert ended.returncode == -9 or b"It is as it was before this step" in ended.stderr
    assert PlantFile(planner.file.path).current() == before
    assert run_sql(planner.file.path, "PRAGMA integrity_check") == [("ok",)]


def with_a_flipped_byte(path):
    content = bytearray(path.read_bytes())
    content[content.index(b"A,L1,120")] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda path: path.write_bytes(b""), "no plant of lotwheel's"),
        (lambda path: path.write_bytes(path.read_bytes()[:6000]), "damaged"),
        (with_a_flipped_byte, "damaged"),
        (lambda path: run_sql(path, "PRAGMA user_version = 2"), "format version 2"),
        (lambda path: run_sql(path, "PRAGMA application_id = 7"), "no plant of lotwheel's"),
        (lambda path: run_sql(path, "PRAGMA journal_mode = WAL"), "damaged"),
        (lambda path: run_sql(path, "DELETE FROM steps"), "damaged"),
        (lambda path: run_sql(path, "CREATE VIEW extra AS SELECT 1"), "damaged"),
        (
            lambda path: run_sql(
                path, "CREATE TRIGGER t AFTER UPDATE ON plant BEGIN SELECT 1; END"
            ),
            "damaged",
        ),
    ],
)
def test_a_file_that_is_not_sound_is_refused_and_left_as_it_is(planner, harm, words, cli):
    harm(path := planner.file.path)
    before = path.read_bytes()
    for command in (["check", path], ["update", path, "chiu2019"]):
        assert words in cli(*command, code=2).err
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_only_its_owner_can_read_it(planner):
    assert stat.S_IMODE(planner.file.path.stat().st_mode) == 0o600


def test_a_file_of_version_1_opens_whole():
    path = APP_CASES / "version-1.lotwheel"
    before, planner = path.read_bytes(), Planner.__new__(Planner)
    planner.file = PlantFile(path)
    plant, table = planner.opened.plant, planner.table
    assert (table.products, table.demand_rate.tolist()) == (tuple("ABCD"), [120, 110, 150, 30])
    assert [(due.product, due.quantity) for due in table.dated.rush_orders] == [("B", 15)]
    assert list(plant.scenarios) == ["Faster"] and plant.update.replaced == ("stock",)
    for issue in plant.issues:
        schedule = planner.file.schedule(issue.schedule)
        board = restored(schedule, reading_of(planner.opened.with_inputs(schedule.inputs)).plant)
        assert board.found.total_cost == pytest.approx(issue.cost)
        assert ("fixed" in board.holds.values()) == (issue is plant.issues[0])
    assert len(plant.issues) == 2 and planner.board.found.changes is not None
    assert path.read_bytes() == before


def test_a_part_that_is_emptied_encodes_as_it_does_once_loaded():
    source = Source("stock", added_columns=("Remark",))
    emptied = source.replace(added_columns=tuple(e for e in source.added_columns if e != "Remark"))
    assert emptied.encoded() == Source.decoded(emptied.encoded()).encoded()
