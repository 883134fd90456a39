"""What every page shares: the step that its link names, its form, and its template."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from lotwheel import __version__
from lotwheel.reports.formats.page import templates
from lotwheel.web.choices import Choices
from lotwheel.web.fields import asked_for_by, changed_in, fields_of
from lotwheel.web.remedies import in_plain_words, remedies_in, with_remedy
from lotwheel.web.steps import Session, Step
from lotwheel.web.tasks import Reading

FOLDER = Path(__file__).parents[1]
_LONGEST_FORM = 2_000_000
_TEMPLATES = templates(FOLDER / "templates")
_TEMPLATES.globals.update(remedies_in=remedies_in, version=__version__)


@dataclass
class Visit:
    """One request. `form` has the query of a GET, or the fields of a POST."""

    session: Session
    path: Mapping[str, Any]
    form: Mapping[str, str]

    @property
    def step(self) -> Step:
        if not (step := self.session.steps.get(self.path["step"])):
            raise HTTPException(404)
        return step

    @property
    def reading(self) -> Reading:
        """Rows that were added to the dated tables change nothing that a form shows."""
        choices = self.step.choices
        return self.session.reading(Choices(choices.uploads, choices.settings, choices.cells))

    @property
    def chosen(self) -> Choices:
        """The step's choices, with the form's fields and the remedy that was pressed."""
        choices = self.step.choices.with_settings(changed_in(self.form))
        return with_remedy(choices, self.form["remedy"]) if "remedy" in self.form else choices

    def go_to(self, step: Step, page: str, **query: Any) -> Response:
        link = f"/{self.session.token}/{step.key}/{page}"
        return RedirectResponse(link + f"?{urlencode(query)}" * bool(query), 303)

    def show(self, page: str, **values: Any) -> Response:
        step = self.step if "step" in self.path else None
        file = step.choices.file_name if step else ""
        text = _TEMPLATES.get_template(f"{page}.html").render(
            root=f"/{self.session.token}",
            page=page,
            step=step,
            plain=lambda message: in_plain_words(message, file),
            asked=self._asked,
            **values,
        )
        return HTMLResponse(text)

    def _asked(self, problems: list[str]) -> list[Any]:
        reading = self.reading
        has_unit_cost = any(m.column == "unit_cost" for s in reading.sheets for m in s.meanings)
        return fields_of(asked_for_by(problems, has_unit_cost), reading.settings)


def endpoint(view: Callable[[Visit], Response]) -> Callable[[Request], Awaitable[Response]]:
    """A view may wait for a worker, so it runs in a thread."""

    async def respond(request: Request) -> Response:
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > _LONGEST_FORM:
                raise HTTPException(413)
        fields = parse_qsl(body.decode(errors="replace"), keep_blank_values=True)
        form = {**request.query_params, **dict(fields)}
        return await run_in_threadpool(
            view, Visit(request.app.state.session, request.path_params, form)
        )

    return respond
