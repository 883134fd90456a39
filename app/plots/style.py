"""The look that all plots share."""

from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter

from lotwheel.models.phrases import number
from lotwheel.text import printable, shortened

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7")
BLUE, ORANGE, GREEN, RED, SKY = PALETTE[:5]
GREY, DARK = "#DDDDDD", "#333333"
SIZE = (8.0, 3.4)


def axes(ax: Axes | None, x: str = "", y: str = "") -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel(label(x, 80))
    ax.set_ylabel(label(y, 80))
    return ax


def label(text: str, most: int = 28) -> str:
    """Return text that matplotlib will not take for mathematics."""
    return shortened(printable(text), most).replace("$", r"\$")


def plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(float(f"{value:.10g}"), 7)))


def named_rows(ax: Axes, names: Sequence[str]) -> None:
    ax.set_yticks(range(len(names)), [label(name, 36) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)


def legend(ax: Axes, handles: Iterable[Any], names: Iterable[str], **look: Any) -> None:
    """Put a legend beside the plot, where it covers nothing."""
    texts = [label(name, 36) for name in names]
    box = ax.legend(
        list(handles),
        ["-"] * len(texts),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        **look,
    )
    # Set afterwards, because a label that starts with an underscore would be left out.
    for entry, text in zip(box.get_texts(), texts, strict=True):
        entry.set_text(text)
