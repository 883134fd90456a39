"""A dated schedule in a few sentences, with what a planner has to know first."""

from collections import defaultdict

from lotwheel.instances.errors import listing
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.working_time import HOURS_IN_A_DAY
from lotwheel.models.dated.delays import Fall
from lotwheel.models.dated.figures import Afresh, ScheduleFigures
from lotwheel.models.dated.problem import SLACK
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.models.dated.staffing_plan import NamedShift
from lotwheel.models.phrases import counted, day_text, number, people_text, shift_text
from lotwheel.models.wording import verdict

_FALLS_NAMED = _SHIFTS_NAMED = 3
_SHORTAGES_NAMED = 2
# In days: longer than a long weekend.
_LONG_PAUSE = 4
# A fresh plan's shortage is mentioned where it is less than ours by this share.
_NOTABLY = 1e-3


def summary(found: ScheduleFigures) -> str:
    """Return what runs short and what would cure it, and then the runs and their cost."""
    sentences = [
        *_shortage_sentences(found),
        *_staffing(found),
        _cost_sentence(found),
        *_cautions(found),
    ]
    return "\n".join(filter(None, [*sentences, _fragility(found), *_comparisons(found)]))


def _cautions(found: ScheduleFigures) -> list[str]:
    """Return what a planner has to know about the stock and the orders behind it."""
    table = found.problem.table
    sentences = list(table.dated.unused if table.dated else ())
    if "stock_on_hand" not in table.given:
        sentences.insert(0, "It starts from no stock at all. Add a sheet Stock if you have some.")
    if over := dict.fromkeys(each.product for each in found.over_cover):
        why = "" if found.is_edited else ", to avoid a shortage"
        sentences.append(f"The stock of {listing(over, 3)} goes above max_cover{why}.")
    sentences += _long_pauses(found)
    if gone := found.write_off_records:
        total = sum(e["quantity"] for e in gone)
        names = dict.fromkeys(e["product"] for e in gone)
        sentences.append(f"{number(total, 3)} of {listing(names, 3)} expire unsold.")
    return sentences


def _long_pauses(found: ScheduleFigures) -> list[str]:
    """Return a sentence on the runs that stay on their line while it stands for days."""
    paused = []
    for entry in found.ledger.entries:
        time = found.problem.lines[entry.run.line].time
        worked_until = time.worked(time.ends[:-1])
        is_within = (entry.run.start + SLACK < worked_until) & (worked_until < entry.end - SLACK)
        if (is_within & (time.starts[1:] - time.ends[:-1] > _LONG_PAUSE * HOURS_IN_A_DAY)).any():
            paused.append(found.problem.table.products[entry.run.product])
    sentence = (
        f"A run of {listing(dict.fromkeys(paused), 3)} pauses for more than {_LONG_PAUSE} days. "
        f'To end runs before such a break, use --restart-after "{_LONG_PAUSE} days".'
    )
    return [sentence] * bool(paused)


def _shortage_sentences(found: ScheduleFigures) -> list[str]:
    if not found.shortages:
        return ["Nothing runs short."]
    count = len({each.product for each in found.shortages})
    sentences = [f"{counted(count, 'product')} run{'s' * (count == 1)} short."]
    sentences += [
        f"{each.product} is up to {number(each.units, 3)} short from {day_text(each.first)}. "
        + each.cause
        for each in found.shortages[:_SHORTAGES_NAMED]
    ]
    added = [
        NamedShift(cure.line, *span, 0.0) for cure in found.advice.cures for span in cure.shifts
    ]
    cures = f"Adding {counted(len(added), 'shift')}" * bool(added)
    cured = "it" if found.cures else f"the shortage of {listing(found.cured_products)}"
    return [
        *sentences,
        f"{cures} would cure {cured}: {_shifts_text(sorted(added, key=lambda e: e.start))}."
        * bool(cures),
    ]


def _staffing(found: ScheduleFigures) -> list[str]:
    """Return which optional shifts to work or to drop, and what that gains."""
    worked, unworked = found.worked_shifts, found.unworked_shifts
    if not (worked or unworked):
        return []
    staffing, total = found.problem.rule(Staffing), len(worked) + len(unworked)
    kind = "optional shift" if staffing.has_usual_shifts else "shift"
    if staffing.has_usual_shifts and 0 < len(worked) == total <= _SHIFTS_NAMED:
        choice = f"Work {counted(total, kind)}: {_shifts_text(worked)}."
    elif not (worked and unworked):
        choice = f"Work {'every' if worked else 'no'} {kind}."
    elif staffing.has_usual_shifts and len(worked) <= len(unworked):
        choice = f"Work {len(worked):,} of {total:,} {kind}s: {_shifts_text(worked)}."
    else:
        choice = f"Work {len(worked):,} of {total:,} {kind}s, and drop {_shifts_text(unworked)}."
    return [choice, _against_the_baseline(found)]


def _shifts_text(shifts: list[NamedShift]) -> str:
    """Name the first few times, each with its lines."""
    lines = defaultdict[str, list[str]](list)
    for each in shifts:
        lines[shift_text(each.start, each.end)].append(each.line)
    named = list(lines.items())[:_SHIFTS_NAMED]
    more = len(shifts) - sum(len(own) for _, own in named)
    texts = [f"{time}, on {listing(own)}" for time, own in named]
    return "; ".join(texts + [f"and {more:,} more"] * (more > 0))


def _against_the_baseline(found: ScheduleFigures) -> str:
    if not (baseline := found.baseline):
        return ""
    if not (found.worked_shifts if baseline.shifts == "usual" else found.unworked_shifts):
        return ""
    other = "With only the usual shifts" if baseline.shifts == "usual" else "With every shift"
    if baseline.people > found.problem.rule(Staffing).crew:
        other += f", which takes {people_text(baseline.people)},"
    cost = f"{other} the cost is {number(baseline.total_cost, 5)}"
    if (
        more_short := baseline.unit_days_short - found.unit_days_short
    ) > _NOTABLY * baseline.unit_days_short:
        cost += f", and {number(more_short, 3)} more unit-days are short"
    return (
        f"{cost}: this plan {verdict(baseline.total_cost, baseline.total_cost - found.total_cost)}."
    )


def _cost_sentence(found: ScheduleFigures) -> str:
    work = [counted(len(found.run_records), "run")]
    work += [counted(len(found.purchase_records), "purchase")] * bool(found.purchase_records)
    proof = "proven optimal" if found.status == "optimal" else "the best found"
    if found.is_edited:
        broken = len(found.ledger.breaks())
        proof = "as changed by hand" + f", which breaks {counted(broken, 'rule')}" * bool(broken)
    at_once = [
        each["product"] for each in found.purchase_records if each["order_by"] == found.days[0]
    ]
    return (
        f"{listing(work)} from {day_text(found.days[0])} to {day_text(found.days[-1])} "
        f"{found.days[-1].year}. Cost {number(found.total_cost, 5)}, {proof}."
        + f" Order {listing(dict.fromkeys(at_once))} on the first day."
        * bool(at_once)
    )


def _comparisons(found: ScheduleFigures) -> list[str]:
    sentences = []
    if today := found.today:
        outcome = verdict(today.total_cost, today.total_cost - found.total_cost)
        faults = [f"leave {number(today.short.sum(), 3)} unit-days short"] * bool(today.short.any())
        faults += [f"break {counted(len(today.breaks()), 'rule')}"] * bool(today.breaks())
        own = listing([f"cost {number(today.total_cost, 5)}", *faults])
        sentences.append(f"Your own runs {own}: this schedule {outcome}.")
    if (free := found.cost_without_wheel) is not None:
        extra = counted(sum(each["off_wheel"] for each in found.run_records), "run")
        outcome = verdict(free, free - found.total_cost)
        sentences.append(f"Following the wheel {outcome}, with {extra} off the wheel.")
    sentences.append(_timing_sentence(found))
    if found.changes is not None:
        shifts = f", and {len(found.shift_changes):,} to its shifts" * bool(found.shift_changes)
        sentences.append(
            f"{counted(len(found.changes), 'change')} to the previous schedule{shifts}."
        )
    return sentences + ([_afresh_sentence(found, found.afresh)] if found.afresh else [])


def _afresh_sentence(found: ScheduleFigures, afresh: Afresh) -> str:
    changes, less_short = counted(afresh.changes, "change"), ""
    if afresh.unit_days_short < (1 - _NOTABLY) * found.unit_days_short:
        less_short = f"{number(found.unit_days_short - afresh.unit_days_short, 3)} unit-days"
    if afresh.saving > 0:
        more = f" and {less_short} of shortage" * bool(less_short)
        return f"A fresh plan would save {number(afresh.saving, 3)}{more}, with {changes}."
    if less_short:
        return f"A fresh plan would be {less_short} less short, but no cheaper, with {changes}."
    return "A fresh plan would save nothing."


def _timing_sentence(found: ScheduleFigures) -> str:
    if (cheapest := found.cost_if_cheapest) is None:
        return ""
    own, plan = (
        (found.afresh.total_cost, " in a fresh plan") if found.afresh else (found.total_cost, "")
    )
    plan += ", in the same shifts" * bool(found.worked_shifts)
    timing = f"Working each {found.problem.rule(Timing).period} without gaps costs"
    if own <= cheapest * (1 + _NOTABLY):
        return f"{timing} no more than the cheapest timing{plan}."
    share = f" ({own / cheapest - 1:.1%})" if cheapest else ""
    return f"{timing} {number(own - cheapest, 3)}{share} more than the cheapest timing{plan}."


def _fragility(found: ScheduleFigures) -> str:
    if not found.ledger.entries:
        return ""
    opening = "If runs take a tenth longer,"
    if not found.falls:
        is_low = found.shortages or (found.problem.safety_stock > found.ledger.stock.T).any()
        return f"{opening} nothing {'else ' * bool(is_low)}falls below its safety stock."
    short, below = ([e for e in found.falls if e.runs_short == kind] for kind in (True, False))
    effects = [f"{_named(short)} run{'s' * (len(short) == 1)} short"] * bool(short)
    if below:
        verb = "falls below its" if len(below) == 1 else "fall below their"
        effects.append(f"{_named(below)} {verb} safety stock")
    return f"{opening} {', and '.join(effects)}.{_remedy_sentence(found)}"


def _named(falls: list[Fall]) -> str:
    return listing((f"{each.product} ({day_text(each.day)})" for each in falls), _FALLS_NAMED)


def _remedy_sentence(found: ScheduleFigures) -> str:
    if not (remedy := found.remedy):
        return ""
    values = {name: f'"{text}"' if " " in text else text for name, text in remedy.options.items()}
    flags = " ".join(f"{OPTIONS[name].flag} {text}" for name, text in values.items())
    if len(remedy.falls) >= len(found.falls):
        return " A short trial found no option that helps."
    left = f"{len(remedy.falls):,} still" if remedy.falls else "none"
    return f" In a trial with {flags}, {left} did."
