"""`lotwheel app` over HTTP: who gets in, what an upload can do, and what a failure loses."""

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
from web_app import running, step_of, until

from lotwheel.instances.reading.formats.text import MAX_FILE_BYTES
from lotwheel.instances.reading.reader import BUNDLED
from lotwheel.web.server import FORMS, PAGES

PAPER = ("paper.csv", BUNDLED["chiu2019"].read_bytes())
DRINKS = ("drinks.xlsx", BUNDLED["drinks"].read_bytes())
needs_proc = pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs Linux")


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with running(tmp_path_factory.mktemp("app")) as started:
        yield started


def job_of(app, page):
    return f"{app.root}/jobs/" + re.search(r'data-job="(\w+)"', app.ask(page).text)[1]


def long_search(app):
    """Returns its page and its job, once it has a schedule."""
    page = app.post(f"{app.open(DRINKS)}/schedule", search_time="3000", weeks="2")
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


def test_an_upload_that_states_no_size_is_cut_off_and_removed(app):
    before = set(app.temporary.glob("*/*"))
    pieces = [b"x" * (MAX_FILE_BYTES // 100)] * 100 + [b"x"]
    assert app.ask(f"{app.root}/upload?name=large.csv", "PUT", iter(pieces)).status == 413
    assert set(app.temporary.glob("*/*")) == before


def test_a_files_name_is_no_path(app):
    step = app.open(("../../escaped.csv", PAPER[1]))
    assert "5 products" in app.ask(f"{step}/workbook").text
    assert "''escaped-lotwheel.xlsx" in app.ask(f"{step}/copy.xlsx").headers["content-disposition"]
    (private,) = app.temporary.glob("lotwheel-*")
    assert all(private in path.parents for path in app.temporary.parent.rglob("escaped*"))
    assert app.ask(f"{app.root}/static/..%2F..%2Fserver.py").status == 404


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 broken", bytes(range(256)), b"a,b\n"])
def test_what_is_no_table_gets_a_message_on_every_page(app, content):
    step = app.open(("odd.xlsx", content))
    for page in ("workbook", "wheel", "schedule"):
        answer = app.ask(f"{step}/{page}")
        assert answer.status == 200
        assert "cannot be planned yet" in answer.text
        assert "Internal error" not in answer.text
        assert str(app.temporary) not in answer.text


def test_two_tabs_go_their_own_ways(app):
    step = app.open(PAPER)
    tight, loose = (app.post(f"{step}/wheel", max_utilization=each) for each in ("0.3898", "0.7"))
    assert "Cost 2,058,657 a year" in app.finished(loose)
    assert "Cost 2,105,956 a year" in app.finished(tight)
    assert 'name="max_utilization" value=""' in app.ask(f"{step}/wheel").text


def test_stop_keeps_the_best_so_far_and_others_are_served_meanwhile(app):
    page, job = long_search(app)
    assert "5 products" in app.ask(f"{app.open(PAPER)}/workbook").text
    assert not json.loads(app.ask(job).body)["isDone"]
    app.ask(job, "POST")
    assert "Stopped" in app.finished(page)
    assert json.loads(app.ask(f"{step_of(page)}/schedule.json").body)["runs"]


@needs_proc
def test_a_crashed_worker_loses_no_input(app):
    page, _ = long_search(app)
    for worker in app.workers():
        os.kill(worker, signal.SIGKILL)
    text = app.finished(page)
    assert "ended unexpectedly" in text
    assert 'name="weeks" value="2"' in text
    again = app.post(page, search_time="1")
    assert "Sun 17 Jan 2027" in app.finished(again)


@needs_proc
@pytest.mark.parametrize("ending", ["SIGINT", "SIGHUP"])
def test_it_leaves_no_file_and_no_worker(tmp_path, ending):
    with running(tmp_path, "chiu2019") as app:
        assert "5 products" in app.ask(urlsplit(app.link).path).text
        (private,), workers = app.temporary.glob("lotwheel-*"), app.workers()
        assert stat.S_IMODE(private.stat().st_mode) == 0o700
        assert workers
        app.process.send_signal(getattr(signal, ending))
        assert app.process.wait() == 0
    assert not list(app.temporary.iterdir())
    assert not any(Path(f"/proc/{worker}").exists() for worker in workers)


def test_a_port_in_use_and_a_missing_file_are_plain_errors(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Give another" in cli("app", "--port", taken.getsockname()[1], code=2).err
    assert "no workbook lost.xlsx" in cli("app", "lost.xlsx", "--no-browser", code=2).err
