"""`lotwheel app` over HTTP: who gets in, what an upload can do, and what a failure loses."""

import html
import io
import json
import os
import re
import signal
import socket
import stat
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from openpyxl import load_workbook
from saved_plants import APP_CASES, ITEMS, csv, factory
from web_app import PATIENCE, plant_of, running, until

from lotwheel import __version__
from lotwheel.instances.reading.formats.text import MAX_FILE_BYTES
from lotwheel.instances.reading.reader import BUNDLED
from lotwheel.web.server import FORMS, PAGES

PAPER = ("paper.csv", BUNDLED["chiu2019"].read_bytes())
FACTORY = factory()
SAUCES = ("sauces.xlsx", BUNDLED["sauces"].read_bytes())
PAGES_OF_A_PLANT = ("workbook", "monday", "wheel", "schedule", "scenarios")
needs_proc = pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs Linux")


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with running(tmp_path_factory.mktemp("app")) as started:
        yield started


def job_of(app, page):
    return f"{app.root}/jobs/" + re.search(r'data-job="(\w+)"', app.ask(page).text)[1]


def remedies_on(page):
    return list(map(html.unescape, re.findall(r'name="remedy" value="(.*?)"', page)))


def long_search(app):
    """Returns its page and its job, once it has a schedule."""
    page = app.post(f"{app.open(*FACTORY)}/schedule", search_time="3000", weeks="6")
    job = job_of(app, page)
    until(lambda: "costs" in app.ask(job).text)
    return page, job


def test_every_route_needs_the_token(app):
    routes = [("GET", path) for path in (*PAGES, "/static/app.js", "/nothing")]
    routes += [("PUT", "/upload"), *(("POST", path) for path in FORMS)]
    for method, path in routes:
        for prefix in ("", "/x", app.root[:-1], f"{app.root}x", "/%C3%A9"):
            assert app.ask(prefix + re.sub(r"\{.*?\}", "1", path), method).status == 403
    assert app.ask(f"{app.root}/").status == 200
    assert len(app.root) > 30


@pytest.mark.parametrize(
    "header",
    [{"Host": "plant.example"}, {"Origin": "http://plant.example"}, {"Origin": "null"}],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused(app, header):
    assert app.ask(f"{app.root}/", **header).status == 403
    assert app.ask(f"{app.root}/begin", "POST", "plant=drinks", **header).status == 403


def test_a_socket_is_refused(app):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
    assert app.ask("/socket", Sec_WebSocket_Key="A" * 22 + "==", **upgrade).status == 403


@needs_proc
def test_it_listens_on_loopback_only(app):
    port = f":{urlsplit(app.link).port:04X}"
    rows = [
        line.split()
        for table in Path("/proc/net").glob("tcp*")
        for line in table.read_text().splitlines()
    ]
    assert [row[1] for row in rows if row[1].endswith(port) and row[3] == "0A"] == [
        f"0100007F{port}"
    ]


def test_a_large_upload_is_refused_before_it_is_sent(app):
    connection = HTTPConnection(urlsplit(app.link).netloc)
    connection.putrequest("PUT", f"{app.root}/upload?name=large.csv")
    connection.putheader("Content-Length", MAX_FILE_BYTES + 1)
    connection.endheaders()
    response = connection.getresponse()
    assert response.status == 413
    assert b"large.csv is larger than 100 MB" in response.read()
    connection.close()


def test_an_upload_that_states_no_size_is_cut_off(app):
    pieces = [b"x" * (MAX_FILE_BYTES // 100)] * 100 + [b"x"]
    assert app.ask(f"{app.root}/upload?name=large.csv", "PUT", iter(pieces)).status == 413


def test_a_long_name_keeps_both_ends_and_the_footer_gives_the_release(app):
    plant = app.open((f"Northern works{' and more' * 30} 2027.csv", PAPER[1]))
    page = app.ask(f"{plant}/workbook").text
    assert re.search(r"Northern works[\w ]+\.\.\.[\w ]+ 2027\.csv", page)
    assert f"<footer>lotwheel {__version__}." in page


def test_a_form_is_refused_once_the_rows_of_its_sheet_have_changed(app):
    plant = app.open(PAPER)
    page = app.ask(f"{plant}/workbook").text
    form = {n: re.search(f'name="{n}" value="(.*?)"', page)[1] for n in ("sheet", "version")}
    app.post(f"{plant}/workbook", **form, column="Remark")
    assert "has changed meanwhile" in app.refusal(f"{plant}/workbook", **form)


def test_the_names_of_files_and_plants_are_no_paths(app):
    plant = app.open(("../../escaped.csv", PAPER[1]))
    assert "5 products" in app.ask(f"{plant}/workbook").text
    app.post(f"{plant}/rename", name="../../escaped <b>")
    assert "../../escaped &lt;b&gt;" in app.ask(f"{app.root}/").text
    assert (
        "''escaped%20_b_.lotwheel"
        in app.ask(f"{plant}/plant.lotwheel").headers["content-disposition"]
    )
    assert not list(app.home.parent.parent.rglob("escaped*"))
    assert stat.S_IMODE(app.home.stat().st_mode) == 0o700
    assert app.ask(f"{app.root}/static/..%2F..%2Fserver.py").status == 404


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 broken", bytes(range(256)), b"a,b\n"])
def test_what_is_no_table_is_refused_or_gets_a_message_on_every_page(app, content):
    keys = app.uploaded([("odd.xlsx", content)])
    answer = app.ask(f"{app.root}/begin", "POST", f"uploads={keys}")
    links = (
        [f"{plant_of(answer.headers['location'])}/{page}" for page in PAGES_OF_A_PLANT]
        if answer.status == 303
        else []
    )
    for text in [app.ask(link).text for link in links] or [answer.text]:
        assert "odd.xlsx" in text and "Internal" not in text and str(app.home) not in text


def test_a_plant_is_exported_opened_again_copied_and_deleted(app):
    plant = app.open(("round trip.csv", PAPER[1]))
    app.post(f"{plant}/workbook", sheet="Products", **{"cell 2 1": "3333"})
    again = app.open(("sent.lotwheel", app.ask(f"{plant}/plant.lotwheel").body))
    app.post(f"{again}/copy")
    app.post(f"{plant}/delete")
    assert app.ask(f"{plant}/workbook").status == 404
    assert 'value="3333"' in app.ask(f"{again}/workbook").text
    names = re.findall(r'/open">(round trip.*?)<', app.ask(f"{app.root}/").text)
    assert sorted(names) == ["round trip copy", "round trip copy copy"]
    assert "damaged" in app.refusal(
        f"{app.root}/begin", uploads=app.uploaded([("x.lotwheel", b"x")])
    )


def test_a_damaged_file_in_the_home_is_listed_and_left(app):
    (path := app.home / "broken.lotwheel").write_bytes(b"half")
    assert "broken.lotwheel is no plant" in app.ask(f"{app.root}/").text
    assert path.read_bytes() == b"half"
    path.unlink()


def test_two_tabs_lose_nothing_and_a_wheel_stands_only_under_its_own_limits(app):
    plant = app.open(PAPER)
    assert "Cost 2,105,956 a year" in app.finished(
        app.post(f"{plant}/wheel", max_utilization="38.98%")
    )
    app.post(f"{plant}/workbook", sheet="Products", **{"cell 2 1": "3333"})
    app.post(f"{plant}/workbook", sheet="Products", **{"cell 3 1": "4444"})
    page, wheel = (app.ask(f"{plant}/{name}").text for name in ("workbook", "wheel"))
    assert 'value="3333"' in page and 'value="4444"' in page
    assert 'value="38.98%"' in wheel and "2,105,956" not in wheel
    assert "changed meanwhile" in app.refusal(f"{plant}/undo", step=3)
    for step in (4, 3):
        app.post(f"{plant}/undo", step=step)
    assert "2,105,956" in app.ask(f"{plant}/wheel").text


def test_a_limit_is_applied_or_the_page_says_why_not(app):
    lines = [["Line", "Max utilization"], ["L1", 0.9], ["L2", 0.9]]
    plant = app.open(*factory(lines=lines))
    text = app.finished(app.post(f"{plant}/wheel", max_utilization="70%", service_level="95%"))
    assert "70% is not applied to L1 and L2" in text and "“Service level”: left out" in text
    app.finished(app.post(f"{plant}/wheel", remedy=remedies_on(text)[0]))
    lines = json.loads(app.ask(f"{plant}/wheel.json").body)["lines"]
    assert max(each["utilization"] for each in lines) <= 0.7 + 1e-9
    assert "“Highest load”: 'much' is not" in app.refusal(f"{plant}/wheel", max_utilization="much")


@pytest.mark.parametrize(
    ("files", "limits"),
    [
        ([PAPER], {"max_utilization": "30%", "budget": "500000"}),
        ([PAPER], {"max_utilization": "20%", "max_outsourced": "0", "budget": "100"}),
        ([SAUCES], {"wheel": "regular", "turn": "1 week", "storage": "1000"}),
        ([SAUCES], {"wheel": "common", "max_cycle": "2 days"}),
        (factory(lines=[["Line", "Max utilization"], ["L1", 0.3], ["L2", 0.3]]), {"seed": "1"}),
    ],
)
def test_every_remedy_for_no_wheel_gives_one(app, files, limits):
    plant = app.open(*files)
    text = app.finished(app.post(f"{plant}/wheel", time_limit="1", **limits))
    shown = re.search(r'(?s)class="problems".*?</form>', text)[0]
    assert remedies_on(shown) and not re.search(r"--\w|\d{9}|max-", html.unescape(shown))
    for remedy in remedies_on(shown):
        assert "Print the wheel" in app.finished(app.post(f"{plant}/wheel", remedy=remedy))
        app.post(f"{plant}/undo", step=3)


def test_the_users_own_sheets_stay_in_the_workbook_that_is_exported(app):
    plant = app.open(("own.xlsx", (path := APP_CASES / "own_sheets.xlsx").read_bytes()))
    app.finished(app.post(f"{plant}/schedule", start="2027-01-04", weeks="1", time_limit="1"))
    book = load_workbook(io.BytesIO(app.ask(f"{plant}/copy.xlsx").body))
    assert list(book["Run list"].values) == list(load_workbook(path)["Run list"].values)
    assert book["Run list (2)"].max_row > 1


def test_a_run_of_the_table_fixed_that_is_deleted_stays_deleted(app):
    fixed = [["Line", "Product", "Start", "Made"], ["L2", "C", "2027-01-15 09:00", 7]]
    plant = app.open(*factory(fixed=fixed))
    app.finished(app.post(f"{plant}/schedule"))

    def sevens():
        runs = json.loads(app.ask(f"{plant}/schedule.json").body)["runs"]
        return [at for at, run in enumerate(runs) if run["made"] == 7]

    assert "Nothing has changed" in app.refusal(f"{plant}/replan")
    app.post(f"{plant}/edit", action="delete", run=sevens()[0])
    app.finished(app.post(f"{plant}/replan"))
    assert sevens() == [] and 'class="removed"' in app.ask(f"{plant}/workbook?sheet=fixed").text


def test_a_sheet_that_matches_no_table_is_asked_about(app):
    plant = app.open(*FACTORY)
    keys = app.uploaded([csv("MB52.csv", [["Material", "Unrestricted"], [ITEMS[1][0], 4321]])])
    assert "MB52 matches no table" in app.ask(app.post(f"{plant}/update", uploads=keys)).text
    assert "4,321" in app.ask(app.post(f"{plant}/take-as", sheet="MB52", other="stock")).text


def test_stop_keeps_the_best_so_far_and_others_are_served_meanwhile(app):
    page, job = long_search(app)
    assert "5 products" in app.ask(f"{app.open(PAPER)}/workbook").text
    assert not json.loads(app.ask(job).body)["isDone"]
    app.ask(job, "POST")
    assert "Stopped" in app.finished(page)
    assert json.loads(app.ask(f"{plant_of(page)}/schedule.json").body)["runs"]


@needs_proc
def test_a_crashed_worker_loses_no_input(app):
    page, _ = long_search(app)
    for worker in app.workers():
        os.kill(worker, signal.SIGKILL)
    text = app.finished(page)
    assert "ended unexpectedly" in text
    assert 'name="weeks" value="6"' in text
    again = app.post(page, search_time="1")
    assert "Sun 14 Feb 2027" in app.finished(again)


@needs_proc
@pytest.mark.parametrize("ending", ["SIGINT", "SIGHUP"])
def test_it_leaves_only_its_plants_and_no_worker(tmp_path, ending):
    with running(tmp_path, "chiu2019") as app:
        assert "5 products" in app.ask(urlsplit(app.link).path).text
        assert (workers := app.workers())
        app.process.send_signal(getattr(signal, ending))
        assert app.process.wait(PATIENCE) == 0
    assert [path.suffix for path in app.home.iterdir()] == [".lotwheel"]
    assert not any(Path(f"/proc/{worker}").exists() for worker in workers)


def test_a_port_in_use_and_a_missing_file_are_plain_errors(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert (
            "Give another"
            in cli("app", "--home", "home", "--port", taken.getsockname()[1], code=2).err
        )
    assert (
        "no workbook lost.xlsx"
        in cli("app", "lost.xlsx", "--home", "home", "--no-browser", code=2).err
    )
