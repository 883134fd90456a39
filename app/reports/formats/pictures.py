"""Charts as image files."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from lotwheel.plots.style import SIZE, label
from lotwheel.reports.document import Chart

DOTS_PER_INCH = 130


def picture(charts: Sequence[Chart], kind: str, titled: bool = True) -> bytes:
    """Return the charts one above the other, as "png", "svg" or "pdf"."""
    heights = [chart.height + 0.3 * titled for chart in charts]
    output = io.BytesIO()
    # Text stays text in SVG, so the browser finds a font for any script.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "lotwheel", "text.usetex": False}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        # Unlike "constrained", it leaves room for the legend beside a round chart.
        figure = Figure((SIZE[0], sum(heights)), layout="compressed")
        panels = figure.subplots(len(charts), 1, squeeze=False, height_ratios=heights)
        for chart, ax in zip(charts, panels[:, 0], strict=True):
            chart.draw(ax)
            if titled:
                ax.set_title(label(chart.title, 80), loc="left", fontweight="bold")
        figure.savefig(output, format=kind, dpi=DOTS_PER_INCH)
    return output.getvalue()
