"""Starts a plot, and turns a figure into SVG."""

import io

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def new_plot(across: str, up: str, height: float = 3.1) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.6, height))
    figure.subplots_adjust(left=0.14, right=0.95, bottom=0.16, top=0.88)
    axes = figure.add_subplot(ylabel=up)
    axes.set_xlabel(across, parse_math=False)  # it may hold a user's unit
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#eeeeee")
    axes.set_axisbelow(True)
    return figure, axes


def with_legend(figure: Figure) -> str:
    """As SVG."""
    figure.legend(loc="upper center", ncols=5, frameon=False, fontsize=9, columnspacing=1, handlelength=1.4)
    return as_svg(figure)


def as_svg(figure: Figure) -> str:
    text = io.StringIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "wearline"}):  # the salt makes the ids repeatable
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()
