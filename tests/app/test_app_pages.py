"""The app's pages without a server, where a test has to decide when a job ends."""

from contextlib import closing
from itertools import chain, repeat
from types import SimpleNamespace

import pytest
from saved_plants import factory

from lotwheel.studies.routine.exports import Export
from lotwheel.web.home import Home
from lotwheel.web.pages.frame import Visit
from lotwheel.web.pages.plants import new_plant
from lotwheel.web.server import FORMS, PAGES
from lotwheel.web.session import Session


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    started = Session(Home(tmp_path_factory.mktemp("home")), "token")
    with closing(started.workers):
        yield started


@pytest.mark.parametrize(
    ("page", "forms", "result"),
    [
        ("wheel", {"wheel": {"wheel": "common"}}, "Print the wheel"),
        ("schedule", {"schedule": {"weeks": "1", "search_time": "0.1"}}, "Issue this schedule"),
        (
            "scenarios",
            {
                "wheel": {"wheel": "common"},
                "scenarios": {"kind": "demand", "percent": "5"},
                "compare": {},
            },
            "scenarios-",
        ),
    ],
)
def test_a_job_that_ends_while_its_page_is_made_is_shown_or_awaited(
    session, monkeypatch, page, forms, result
):
    path = {"plant": new_plant(session, [Export(*each) for each in factory()])}
    jobs, start = [], session.start
    monkeypatch.setattr(session, "start", lambda *given: jobs.append(start(*given)) or jobs[-1])
    for name, form in forms.items():
        FORMS[f"/{{plant}}/{name}"](Visit(session, path, form))
        jobs[-1].done.wait()

    def text_if_it_ends_after(looks):
        answers = chain(repeat(False, looks), repeat(True))
        jobs[-1].done = SimpleNamespace(is_set=lambda: next(answers))
        return PAGES[f"/{{plant}}/{page}"](Visit(session, path, {})).body.decode()

    assert result in text_if_it_ends_after(0)
    for text in map(text_if_it_ends_after, range(1, 5)):
        assert result in text or "data-reloads" in text
