"""Each move of the dated search alone, in plain Python, on tiny plants."""

from collections import Counter
from functools import cache
from random import Random

import numpy as np
import pytest
from dated_plants import day, plant_of, ragged_tables, with_a_corridor, with_washes
from numpy.lib.recfunctions import repack_fields
from pytest import approx

import lotwheel as lw
from lotwheel.instances.plant import as_plant
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.solvers.schedule import starts
from lotwheel.solvers.schedule.evaluator import ScheduleEvaluator
from lotwheel.solvers.schedule.kernel.annealing import finish_move
from lotwheel.solvers.schedule.kernel.costs import settle
from lotwheel.solvers.schedule.kernel.data import NONE, SPARE, State
from lotwheel.solvers.schedule.kernel.lots import begin, undo
from lotwheel.solvers.schedule.kernel.moves.regroup import add, merge, split
from lotwheel.solvers.schedule.kernel.moves.reorder import rehold, relocate, rewash, swap
from lotwheel.solvers.schedule.kernel.moves.resize import shift_quantity, trade_time
from lotwheel.solvers.schedule.question import check
from lotwheel.solvers.schedule.search import ScheduleSearch
from lotwheel.solvers.schedule.search_data import search_data, usual_setup_cost
from lotwheel.solvers.tools.clock import Clock

MOVES = [relocate, swap, rehold, shift_quantity, trade_time, merge, split, add]
PLANTS = {
    "plain": (1, None, {}),
    "restarts": (2, None, {"restart_after": "10 h"}),
    "clean restarts": (4, None, {"restart_after": "10 h", "clean_restart": True}),
    "storage": (3, lw.Limits(storage=350), {}),
    "corridor": (5, lw.Limits(storage=450), {"safety_time": "1 day"}),
    "weeks": (8, None, {"timing": "week", "restart_after": "30 h"}),
    "washes": (6, None, {"timing": "cheapest", "restart_after": "30 h", "clean_restart": True}),
    "days": (7, None, {"timing": "day", "last_start": "2 h", "safety_time": "1 day"}),
}
TRIES = 40

# The generator of random numbers wraps around on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered:RuntimeWarning")


def with_attributes(parts):
    """Compiled code reads a record's fields as attributes."""
    return parts._make(
        each.view(np.recarray) if isinstance(each, np.ndarray) and each.dtype.names else each
        for each in parts
    )


class Bench:
    """A first schedule, on which one move at a time is made."""

    def __init__(self, seed, limits, options):
        tables = ragged_tables(seed)
        tables = with_washes(tables, seed) if "timing" in options else tables
        plant = plant_of(**with_a_corridor(tables, seed) if "safety_time" in options else tables)
        self.problem = check(
            as_plant(plant), limits, start=day(0), closing_stock="none", **options
        ).problem
        usual_setup = usual_setup_cost(self.problem)
        self.evaluator = ScheduleEvaluator(search_data(self.problem, usual_setup, 0), Clock(60))
        search = ScheduleSearch(self.evaluator, usual_setup, Random(seed))
        self.free = search.descend(
            self.evaluator.start_from(fixed := starts.fixed_lots(self.problem))
        )
        kept = starts.kept_lots(self.problem, decisions := self.free.decisions(self.problem))
        self.kept = self.evaluator.start_from([*fixed, *kept])
        self.lacking = self.evaluator.start_from(
            [*fixed, *starts.free_lots(self.problem, decisions)[1::2]]
        )
        self.data = with_attributes(self.evaluator.data)
        self.scratch = with_attributes(self.evaluator.scratch)
        self.scratch.cover_price[0] = self.data.prices.over_cover
        products = self.data.products
        hard = self.data.prices.shortage
        self.scratch.shortage_prices[:] = np.where(products.is_priced, products.mild_price, hard)

    def tries(self, move):
        """Yield the draft before each try that applies, the state after it, and its price."""
        before, random = {rehold: self.kept, add: self.lacking}.get(move, self.free), Random(0)
        lots = np.flatnonzero(before.state.lots["line"] != NONE)
        for _ in range(TRIES):
            state = with_attributes(State._make(part.copy() for part in before.state))
            state.random[0] = random.getrandbits(63) | 1
            begin(state)
            subject = random.randrange(4) if move is add else int(random.choice(lots))
            if move(self.data, state, self.scratch, subject):
                yield (
                    before,
                    state,
                    finish_move(self.data, state, self.scratch, random.random() < 0.5),
                )

    def priced(self, state):
        return self.evaluator.priced(
            State._make(map(np.asarray, state))._replace(
                lots=np.asarray(state.lots).view(self.free.state.lots.dtype),
                plans=np.asarray(state.plans).view(self.free.state.plans.dtype),
            )
        )

    def ledger(self, draft):
        # The last gaps before a run that waits for room are closed after the search.
        return Ledger(self.problem.with_rule(Timing()), draft.decisions(self.problem))


def layout(state):
    lots = np.asarray(state.lots)
    return Counter(
        lots[lots["line"] != NONE][
            ["product", "line", "before", "made", "hold", "is_washed"]
        ].tolist()
    )


@cache
def bench_of(name):
    return Bench(*PLANTS[name])


each_move = pytest.mark.parametrize(
    ("plant", "move"),
    [
        (name, move)
        for name, own in PLANTS.items()
        for move in MOVES + [rewash] * ("timing" in own[2])
    ],
)


@each_move
def test_a_move_applies_and_is_undone_without_a_trace(plant, move):
    bench, changed = bench_of(plant), 0
    for before, state, _ in bench.tries(move):
        changed += layout(state) != layout(before.state)
        settle(bench.data, state, bench.scratch, False)
        undo(state, bench.scratch)
        # Without the bytes that only pad the fields.
        assert repack_fields(state.lots).tobytes() == repack_fields(before.state.lots).tobytes()
        assert (state.supply == before.state.supply).all()
        assert state.counts[SPARE] == before.state.counts[SPARE]
        assert not bench.scratch.change.any() and not bench.scratch.space_change.any()
    assert changed


@each_move
def test_a_moves_predicted_cost_is_the_ledgers(plant, move):
    bench, compared = bench_of(plant), 0
    for before, state, predicted in bench.tries(move):
        settle(bench.data, state, bench.scratch, True)
        after = bench.priced(state)
        assert predicted == approx(after.cost - before.cost, rel=1e-6, abs=1e-9 * before.cost)
        ledger = bench.ledger(after)
        assert bool(ledger.faults) == bool(after.violations), ledger.breaks()
        if not after.violations:
            compared += 1
            assert after.state.supply == approx(ledger.supplied, abs=1e-5)
            assert after.state.held == approx(ledger.held, abs=1e-5)
            assert after.tally.cost == approx(ledger.total_cost, abs=ledger.rounding_cost)
            assert after.tally.shortage == approx(ledger.unit_days_short, abs=0.1)
    assert compared
