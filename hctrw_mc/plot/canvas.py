"""Axes, colours and text that all the plots share."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._types import Floats

BAND: dict[str, Any] = {"alpha": 0.25, "linewidth": 0}
DOTS: dict[str, Any] = {"marker": "o", "markersize": 3, "linestyle": "none"}

#: Log axes overflow, with their margins, not far outside these.
SMALLEST, LARGEST = 1e-130, 1e130

_DECADES_FOR_LOG = 1.5


def axes(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax


def panel_below(ax: Axes, create: bool) -> Axes | None:
    """Return the residual panel of `ax`. To create one, `ax` gives up its lowest quarter."""
    name = f"residuals of {id(ax)}"
    panel = next((other for other in ax.figure.axes if other.get_label() == name), None)
    if panel is not None or not create:
        return panel
    if (place := ax.get_subplotspec()) is not None:
        grid = place.subgridspec(2, 1, height_ratios=(3, 1), hspace=0.05)
        ax.set_subplotspec(grid[0])
        panel = ax.figure.add_subplot(grid[1], sharex=ax, label=name)
    else:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + 0.27 * height, width, 0.73 * height))
        panel = ax.figure.add_axes((left, bottom, width, 0.24 * height), sharex=ax, label=name)
    ax.tick_params(which="both", labelbottom=False)
    ax.set_xlabel("")
    panel.axhspan(-2, 2, color="0.92", zorder=0)
    panel.axhline(0, color="0.4", linewidth=0.8, zorder=1)
    panel.set_ylabel("residual / \N{GREEK SMALL LETTER SIGMA}")
    return panel


def next_color(ax: Axes, color: Any = None) -> Any:
    """Return `color`, or the next of the axes' cycle."""
    if color is not None:
        return color
    (line,) = ax.plot([], [])
    line.remove()
    return line.get_color()


def literal(*parts: Any) -> str:
    """Join the parts that are given into text that matplotlib shows as it is."""
    text = ", ".join(str(part) for part in parts if part is not None).replace("$", r"\$")
    # A legend leaves out what starts with an underscore.
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text


def legend(ax: Axes, **options: Any) -> None:
    """Draw the legend, if anything has a label."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(edgecolor="none", fontsize="small", **options)


def log_axes(ax: Axes) -> None:
    """Make both axes logarithmic, unless they are empty, which matplotlib cannot draw."""
    points = np.vstack([np.empty((0, 2)), *(np.asarray(line.get_xydata()) for line in ax.lines)])
    points = points[(points > 0).all(axis=1)]
    if not points.size:
        ax.set(xticks=[], yticks=[])
        return
    ax.set(xscale="log", yscale="log")
    for axis, decades in zip((ax.xaxis, ax.yaxis), np.ptp(np.log10(points), axis=0), strict=True):
        if decades < 1:  # powers of ten would crowd each other out
            axis.set_major_locator(ticker.MaxNLocator(5))
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:.8g}"))
            axis.set_minor_locator(ticker.NullLocator())


def suits_log(values: Floats) -> bool:
    """Tell whether the positive values span enough for a log axis."""
    logs = np.log10(values[values > 0])
    return bool(logs.size and np.ptp(logs) >= _DECADES_FOR_LOG)


def time_scale(ax: Axes, times: Floats) -> None:
    """Use a log axis for times that span decades, linear near 0 if that is among them."""
    if suits_log(times) and times.min() > 0:
        ax.set_xscale("log")
    elif suits_log(times):
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(times[times > 0].min())))
        ax.set_xlim(left=0)


def shown(values: Floats, where: Any = True) -> Floats:
    """Return values for a log axis, with gaps in place of those it cannot or should not show."""
    return np.where(where & (values > SMALLEST**2) & (values < LARGEST**2), values, np.nan)


def choice(name: str, value: Any, allowed: tuple[str, ...]) -> str:
    """Return `value` if it is allowed."""
    if value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value
