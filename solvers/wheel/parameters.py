"""The tuning of the two wheel searches. `benchmarks/search.py` shows what a change does.

Effort is in the evaluators' units, which are about microseconds.
"""

from lotwheel.solvers.tools.search.parameters import Heat, SearchParameters
from lotwheel.solvers.wheel.data import WheelData

# A difference below this share of the cost scale is within the error of the searches' timings.
_RESOLUTION = 1e-6
# From three times as cold to three times as hot, the results on the cases hardly change.
_START_TEMPERATURE, _END_TEMPERATURE = 0.5, 0.04


def regular_parameters(data: WheelData, effort_share: float) -> SearchParameters:
    size = len(data.first_option) - 1
    return SearchParameters(
        # The starts are mostly near the best wheel already. A move touches only a few products.
        effort=effort_share * 400_000 * max(1.0, size / 200),
        start_temperature=_START_TEMPERATURE,
        end_temperature=_END_TEMPERATURE,
        resolution=_RESOLUTION * data.cost_scale,
        heats=(Heat(6, 0.4), Heat(2, 0.3), Heat(1, 0.3)),
        # A small plant has few wheels, and has soon been searched through.
        patience=min(6 * size**2, 600),
    )


def free_parameters(data: WheelData, effort_share: float) -> SearchParameters:
    size = len(data.first_option) - 1
    # With changeovers, the search for campaigns comes on top.
    by_size = min(size / 5, max(1.0, size / 8), 0.7 if data.has_changeovers else 1.8)
    # A large plant's starts differ little, and each iteration is dear, so fewer of them race.
    starts = (min(most, 1 + most * 20 // size) for most in (10, 4, 2, 1))
    return SearchParameters(
        effort=effort_share * 1_100_000 * by_size,
        start_temperature=_START_TEMPERATURE,
        end_temperature=_END_TEMPERATURE,
        resolution=_RESOLUTION * data.cost_scale,
        heats=tuple(Heat(count, 0.25) for count in starts),
        # A small plant has few wheels. In a large one the first wheel is all but even already.
        patience=min(20 * size**2, 40_000 / size),
    )
