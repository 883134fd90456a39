"""What every page shares: the plant that its link names, its form, and its template."""

import json
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from lotwheel import __version__
from lotwheel.instances.errors import InputError, LotwheelError, refuse
from lotwheel.instances.messages import Message
from lotwheel.instances.reading.formats.text import MAX_FILE_BYTES
from lotwheel.instances.reading.saved.settings import key_of
from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.instances.saved.file import PlantFile, Step
from lotwheel.instances.saved.parts import Inputs, SavedPlant
from lotwheel.instances.tables import DATED_TABLES
from lotwheel.models.phrases import day_text, moment_text, number
from lotwheel.reports.formats.page import templates
from lotwheel.studies.routine.reading import Reading
from lotwheel.studies.routine.tables import with_settings
from lotwheel.web.fields import FormField, changed_in, fields_of
from lotwheel.web.session import Session
from lotwheel.web.wording import asked_for_by, buttons_in, in_plain_words, setting_in_words

FOLDER = Path(__file__).parents[1]
_LONGEST_FORM = 2_000_000
_TEMPLATES = templates(FOLDER / "templates")
_TEMPLATES.globals.update(
    buttons_in=buttons_in,
    plain=in_plain_words,
    setting_in_words=setting_in_words,
    version=__version__,
    most_bytes=MAX_FILE_BYTES,
    dated_tables=DATED_TABLES,
)
_TEMPLATES.filters.update(day=day_text, moment=moment_text, figure=number)
ChangeOfInputs = Callable[[Inputs, Reading], Inputs]


@dataclass
class Visit:
    """One request. `form` has the query of a GET, or the fields of a POST."""

    session: Session
    path: Mapping[str, Any]
    form: Mapping[str, str]
    is_by_script: bool = False
    """A page's script sends its forms, so that one that is refused stays as it was typed."""

    @property
    def key(self) -> str:
        return str(self.path["plant"])

    @cached_property
    def file(self) -> PlantFile:
        if not (file := self.session.home.file(self.key)):
            raise HTTPException(404, "There is no such plant. It may have been deleted.")
        return file

    @cached_property
    def step(self) -> Step:
        return self.file.current()

    @property
    def plant(self) -> SavedPlant:
        return self.step.plant

    def opened(self, plant: SavedPlant | None = None) -> OpenPlant:
        return OpenPlant(self.file, plant or self.plant, self.step.name)

    def read(self, inputs: Inputs) -> Reading:
        return self.session.reading(self.opened(SavedPlant(inputs)))

    @property
    def reading(self) -> Reading:
        return self.read(self.plant.inputs)

    def text(self, name: str) -> str:
        return self.form.get(name, "").strip()

    def number(self, name: str, label: str) -> float:
        try:
            return float(self.text(name))
        except ValueError:
            raise InputError(f"Fill in “{label}” with a number.") from None

    @property
    def settings(self) -> dict[str, str]:
        """Return the settings that the form's fields change, and the remedy that was pressed."""
        remedy = json.loads(self.form.get("remedy", "{}"))
        return changed_in(self.form) | {str(name): str(value) for name, value in remedy.items()}

    def change(self, action: str, change: Callable[[SavedPlant], SavedPlant]) -> None:
        self.step = self.file.change(action, change)

    def change_inputs(self, action: str, change: ChangeOfInputs) -> None:
        """Save a change as one step, unless a setting or a row that it adds cannot be read."""

        def checked(plant: SavedPlant) -> SavedPlant:
            inputs = change(plant.inputs, self.read(plant.inputs))
            refuse(_in_what_is_new(self.read(inputs), plant.inputs, inputs))
            return plant.replace(inputs=inputs)

        self.change(action, checked)

    def change_settings(self, action: str, settings: Mapping[str, str]) -> None:
        self.change_inputs(action, lambda inputs, _: with_settings(inputs, settings))

    def fields(self, names: Iterable[str], proposed: Mapping[str, str] = {}) -> list[FormField]:
        return fields_of(names, self.reading.settings, self.plant.inputs.settings, proposed)

    def go_to(self, page: str, plant: str | None = None, **query: Any) -> Response:
        link = "/".join(filter(None, [self.session.token, plant or self.path.get("plant")]))
        link = f"/{link}/{page}" if page else f"/{self.session.token}/"
        link += f"?{urlencode(query)}" * bool(query)
        return JSONResponse({"goTo": link}) if self.is_by_script else RedirectResponse(link, 303)

    def render(self, template: str, page: str, **values: Any) -> str:
        return _TEMPLATES.get_template(f"{template}.html").render(
            root=f"/{self.session.token}",
            page=page,
            step=self.step if "plant" in self.path else None,
            asked=lambda texts: self.fields(asked_for_by(texts)),
            today=date.today(),
            **values,
        )

    def show(self, page: str, **values: Any) -> Response:
        return HTMLResponse(self.render(page, page, **values))


def _in_what_is_new(reading: Reading, before: Inputs, after: Inputs) -> Iterable[str]:
    """Yield the problems with a setting or an added row that has just been typed."""
    names = {key_of(*each) for each in after.settings.items() - before.settings.items()}
    rows = {
        (DATED_TABLES[row.table].added_title, number)
        for number, row in enumerate(after.dated_rows, 1)
        if row not in before.dated_rows
    }
    for problem in (each for each in reading.all_problems if isinstance(each, Message)):
        for place in problem.places[:1]:
            if (place.source, place.row) in rows:
                label = (place.header or "").replace("_", " ").capitalize()
                yield Message(problem.replace(place, f"“{label}”" if label else "That row"))
            elif place.setting and key_of(place.setting) in names:
                yield problem


def _answer(view: Callable[[Visit], Response], visit: Visit) -> Response:
    try:
        return view(visit)
    except LotwheelError as error:
        problems = error.problems if isinstance(error, InputError) else [str(error)]
    texts = list(map(in_plain_words, problems))
    if visit.is_by_script:
        return JSONResponse({"refusal": texts})
    bare = Visit(visit.session, {}, {})
    return HTMLResponse(bare.render("refused", "refused", texts=texts), 409)


def endpoint(view: Callable[[Visit], Response]) -> Callable[[Request], Awaitable[Response]]:
    """Wrap a view in a thread, since it may wait for a worker."""

    async def respond(request: Request) -> Response:
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > _LONGEST_FORM:
                raise HTTPException(413)
        fields = parse_qsl(body.decode(errors="replace"), keep_blank_values=True)
        form, is_by_script = {**request.query_params, **dict(fields)}, "x-script" in request.headers
        visit = Visit(request.app.state.session, request.path_params, form, is_by_script)
        return await run_in_threadpool(_answer, view, visit)

    return respond
