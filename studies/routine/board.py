"""A schedule that is changed by hand. Later runs slide, and the ledger prices each change."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.saved.parts import Hold
from lotwheel.instances.working_time import hours_after
from lotwheel.models.bounds import NO_BOUND
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import NO_PRODUCT, SLACK, DatedProblem, Decisions, Run
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.batches import Batches
from lotwheel.models.dated.rules.last_start import LastStart
from lotwheel.models.dated.rules.restarts import Restarts
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.models.dated.rules.washes import Washes


@dataclass(frozen=True, eq=False)
class Board:
    """Runs are named by their numbers. One that is added, moved or resized becomes fixed."""

    found: DatedSchedule
    holds: Mapping[int, Hold]
    """The keys are the numbers of the runs that are not merely proposed."""
    last_number: int
    planned_cost: float
    """The cost before the changes by hand."""
    fixed_shifts: frozenset[int] = frozenset()
    """The optional shifts that the planner has opened or closed."""
    notices: tuple[str, ...] = field(default=())
    """What the last change did to other runs."""

    @property
    def problem(self) -> DatedProblem:
        return self.found.problem

    @property
    def runs(self) -> list[Run]:
        """Return the runs by line, and then in order of time."""
        return [entry.run for entry in self.found.ledger.entries]

    def add(self, product: str, line: str, start: datetime, made: float) -> "Board":
        (row,) = self.problem.table.rows([product]).nonzero()[0].tolist()
        new = Run(0, row, 0.0, 0.0, number=self.last_number + 1)
        return self._with([self._placed(new, line, start, made)])

    def move(self, number: int, line: str, start: datetime, made: float) -> "Board":
        """Return it with a run on this line, at this time and of this size."""
        run = self._run(number)
        if run.is_under_way:
            if (line, start) != (self.problem.lines[run.line].name, self._start_of(run)):
                raise InputError(f"Run {number} has begun. Only its size can change.")
            return self._with([run._replace(made=_checked(made))])
        return self._with([self._placed(run, line, start, made)])

    def swap(self, number: int, other: int) -> "Board":
        """Return it with two runs in each other's places."""
        one, two = self._waiting_run(number), self._waiting_run(other)
        if one == two:
            raise InputError("Choose two different runs to swap.")
        # A place right behind another run stays right behind whatever is before it then.
        starts = {
            own.run.number: 0.0
            if before and own.run.start - own.setup_hours < before.end + SLACK
            else own.run.start
            for before, own in self.found.ledger.behind_each_other()
        }
        swapped = [
            self._on_line(run, place.line)._replace(start=starts[place.number])
            for run, place in ((one, two), (two, one))
        ]
        places = {one.number: swapped[1], two.number: swapped[0]}
        runs = [places.get(run.number, run) for run in self.runs]
        return self._settled(self.problem, runs, {one.line, two.line}, swapped)

    def split(self, number: int, first: float | None = None) -> "Board":
        """Return it with a run in two parts. The first is so large, or half in whole batches."""
        run = self._run(number)
        if first is None:
            batch = float(self.problem.rule(Batches).multiple[run.line, run.product])
            first = math.ceil(run.made / 2 / (batch or 1)) * (batch or 1)
        if not 0 < first < run.made:
            raise InputError(f"The first part has to be above 0, and less than run {number}.")
        head = run._replace(made=first, is_fixed=True)
        tail = Run(run.line, run.product, self.problem.end_of(head), run.made - first, True)
        tail = tail._replace(number=self.last_number + 1)
        runs = [part for e in self.runs for part in ((head, tail) if e == run else (e,))]
        return self._settled(self.problem, runs, {run.line}, [head, tail])

    def fix(self, number: int, is_fixed: bool = True) -> "Board":
        run = self._waiting_run(number)
        runs = [run._replace(is_fixed=is_fixed) if each == run else each for each in self.runs]
        holds = {**self.holds, number: "fixed"} if is_fixed else _without(self.holds, [number])
        return replace(self, holds=holds)._settled(self.problem, runs, ())

    def delete(self, number: int) -> "Board":
        run = self._run(number)
        return self._settled(self.problem, [e for e in self.runs if e != run], {run.line})

    def work(self, line: str, start: datetime, is_worked: bool) -> "Board":
        """Return it with the optional shift that starts then opened, or closed."""
        problem, staffing = self.problem, self.problem.rule(Staffing)
        index, hour = problem.plant.position_of(line), hours_after(problem.first_day, start)
        own = {
            at
            for at, each in enumerate(staffing.shifts)
            if each.line == index and abs(each.start - hour) < SLACK
        }
        if not own:
            raise InputError(f"{line} has no optional shift that starts then.")
        other = staffing.staffed(
            problem, staffing.worked | own if is_worked else staffing.worked - own
        )
        runs = [problem.carried_to(other, run) if run.line == index else run for run in self.runs]
        return replace(self, fixed_shifts=self.fixed_shifts | own)._settled(other, runs, {index})

    def with_runs_slid(self, planned: Mapping[int, datetime]) -> "Board":
        """Return it after every run has made way for the tables. `planned` has their old starts."""
        lines = range(len(self.problem.lines))
        return self._settled(self.problem, self.runs, lines, planned=planned)

    def as_it_stands(self) -> "Board":
        """Return it as a schedule that was changed by hand, with no run moved."""
        return self._settled(self.problem, self.runs, ())

    def _run(self, number: int) -> Run:
        for run in (run for run in self.runs if run.number == number):
            if run.is_rest:
                raise InputError("That run is on the line. Change what remains of it in Lines.")
            return run
        raise InputError(f"The schedule has no run {number}. It may have changed meanwhile.")

    def _waiting_run(self, number: int) -> Run:
        if (run := self._run(number)).is_under_way:
            raise InputError(f"Run {number} has begun. Only its size can change.")
        return run

    def _start_of(self, run: Run) -> datetime:
        return self.problem.moment_of(run.line, run.start)

    def _on_line(self, run: Run, index: int) -> Run:
        line = self.problem.lines[index]
        if not line.can_make[run.product]:
            product = self.problem.table.products[run.product]
            raise InputError(f"{line.name} cannot make '{product}'. Choose another line.")
        return run._replace(line=index, is_fixed=True, is_washed=False, is_off_wheel=False)

    def _placed(self, run: Run, line: str, start: datetime, made: float) -> Run:
        """Return a run in its new place. A start in a break waits for the next shift."""
        problem = self.problem
        run = self._on_line(run, problem.plant.position_of(line))
        hour = hours_after(problem.first_day, start)
        run = run._replace(start=float(problem.lines[run.line].time.worked(hour)))
        if hour < problem.first_hour or not problem.starts_within(run, problem.shown_days):
            raise InputError(f"{line} has no working time left then. Choose a day of the schedule.")
        return run._replace(made=_checked(made))

    def _with(self, changed: list[Run]) -> "Board":
        """Put a run in: before one in whose first half it starts, and otherwise behind it."""
        (new,) = changed
        old = [run for run in self.runs if run.number == new.number]

        def turn(run: Run) -> tuple[int, bool, float]:
            is_on_the_line = run.is_under_way or run.is_rest
            middle = run.start if run is new else run.start + self.problem.hours_of(run) / 2
            return run.line, not is_on_the_line, middle

        runs = sorted([*(run for run in self.runs if run not in old), new], key=turn)
        return self._settled(self.problem, runs, {run.line for run in (new, *old)}, changed)

    def _settled(
        self,
        problem: DatedProblem,
        runs: list[Run],
        lines: Collection[int],
        changed: Iterable[Run] = (),
        planned: Mapping[int, datetime] | None = None,
    ) -> "Board":
        """Return the board with these runs, in this order, after those on these lines have slid."""
        own = {run.number for run in changed}
        holds = {**self.holds, **{n: "fixed" for n in own if self.holds.get(n) != "running"}}
        pinned = {number for number, hold in holds.items() if hold in ("table", "rest")}
        timed = [run for run in runs if run.line not in lines]
        for line in lines:
            timed += _slid(problem, [run for run in runs if run.line == line], pinned)
        late = [e.number for e in timed if not problem.starts_within(e, problem.shown_days)]
        if own.intersection(late):
            raise InputError("Its line has no time left for that run. Choose an earlier day.")
        batches = replace(problem.rule(Batches), holds_for_fixed=True)
        problem = replace(problem.with_rule(batches), fixed=())
        kept = [run for run in timed if run.number not in late]
        ledger = Ledger(problem, Decisions(kept, self.found.ledger.decisions.purchases))
        if lines and problem.rule(Timing).is_prompt:
            ledger = problem.rule(Timing).pulled_forward(ledger, lines=lines)
        starts = planned or {e.number: self._start_of(e) for e in self.runs if e.line in lines}
        slid = [
            run.number
            for run in (entry.run for entry in ledger.entries)
            if run.line in lines and run.number in starts and run.number not in own
            if abs(problem.moment_of(run.line, run.start) - starts[run.number]).total_seconds() > 60
        ]
        return replace(
            self,
            found=DatedSchedule(ledger, "feasible", NO_BOUND, notes=problem.notes, is_edited=True),
            holds=_without(holds, late),  # type: ignore[arg-type]
            last_number=max([self.last_number, *own]),
            notices=_notices(slid, [n for n in slid if holds.get(n) in ("fixed", "frozen")], late),
        )


def _checked(made: float) -> float:
    if not 0 < made < math.inf:
        raise InputError("A run needs a quantity above 0. To make none, delete it.")
    return made


def _without(holds: Mapping[int, Hold], numbers: Collection[int]) -> dict[int, Hold]:
    return {number: hold for number, hold in holds.items() if number not in numbers}


def _slid(problem: DatedProblem, runs: list[Run], pinned: Collection[int]) -> list[Run]:
    """Return one line's runs in this order, each at its time or as soon after it as can be."""
    slid = list[Run]()
    unwashed = problem.lines[runs[0].line].hours_since_wash if runs else 0.0
    for run in runs:
        previous = slid[-1] if slid else None
        while run.number not in pinned and (later := _put_off(problem, previous, unwashed, run)):
            run = later
        run, unwashed = problem.rule(Washes).behind(problem, previous, unwashed, run)
        slid.append(run)
    return slid


def _put_off(problem: DatedProblem, previous: Run | None, unwashed: float, run: Run) -> Run | None:
    """Return the run after the next thing that is in its way, or None if nothing is."""
    line = problem.lines[run.line]
    washed, _ = problem.rule(Washes).behind(problem, previous, unwashed, run)
    changeover = problem.changeover(previous, washed)
    hours = changeover.hours
    hours = line.setup(NO_PRODUCT, run.product)[0] if math.isinf(hours) else hours
    start, end = max(run.start, changeover.earliest + hours), problem.end_of(run)
    restarts = problem.rule(Restarts).on(line)
    inside = restarts[(restarts > run.start + SLACK) & (restarts < end - SLACK)]
    if start <= run.start + SLACK and not run.is_fixed:
        start = problem.rule(LastStart).put_off(problem, run, SLACK).start
        # One that is too long for any stretch between two restarts stays, and is listed as a fault.
        if (
            len(inside) == 1
            and not (restarts[restarts > inside[0]] < inside[0] + end - start).any()
        ):
            start = max(start, float(inside[0]))
    return run._replace(start=start) if start > run.start + SLACK else None


def _notices(slid: list[int], fixed: list[int], late: list[int]) -> tuple[str, ...]:
    def runs(numbers: list[int]) -> str:
        return f"Run{'s' * (len(numbers) > 1)} {listing(map(str, numbers))}"

    sentences = {
        f"{runs(slid)} slid.": slid,
        f"{runs(fixed)} had been fixed or frozen.": fixed,
        f"{runs(late)} slid past the last day, and left the schedule.": late,
    }
    return tuple(sentence for sentence, numbers in sentences.items() if numbers)
