"""Pictures, as matplotlib figures that show in a notebook and need no display."""

from collections.abc import Mapping, Sequence
from io import BytesIO

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..model.notes import CAUTION
from .labels import told_apart

MEMBER = "#F28E2B"  # the colour of members
OTHER = "#9AA5B1"  # and of everything else
LABEL_WIDTH = 200  # of an id, as `labels` measures it
CURVE_HEIGHT = 0.85  # of a row
FLAT = 0.05  # a curve that varies by less than this share of its peak shows nothing


class NotebookFigure(Figure):
    """A figure that a notebook can show without pyplot."""

    def _repr_png_(self) -> bytes:
        out = BytesIO()
        self.savefig(out, format="png", dpi=100)
        return out.getvalue()


def _titled(headline: str, rows: int) -> NotebookFigure:
    """An empty figure with room for so many rows, under a headline and the caution."""
    figure = NotebookFigure((11, 2 + 0.2 * rows), layout="constrained")
    literal = headline.replace("$", r"\$")  # it may name nodes, and matplotlib reads text between dollars as a formula
    figure.suptitle(f"{literal}\n{CAUTION}", fontsize=10, wrap=True)
    return figure


def plot_communities(headline: str, community: pd.Series, most: int) -> Figure:
    """A bar for the size of each of the `most` largest communities."""
    sizes = community.value_counts().sort_index().iloc[:most]
    figure = _titled(headline, most)
    axis = figure.add_subplot()
    axis.bar(sizes.index, sizes, color=MEMBER)
    axis.set(xlabel="community", ylabel="nodes")
    return figure


def plot_leads(
    headline: str, top: pd.DataFrame, curves: Sequence[pd.Series], dealings: Sequence[pd.Index], rows: int
) -> Figure:
    """A bar for each lead, and beside it the lead's threat over time if there are curves.

    If threat does not change with time, as with an unlimited timescale, the times of its `dealings` are there instead.
    """
    figure = _titled(headline, rows)
    colours = np.where(top["member"], MEMBER, OTHER)
    widths = [1, 2] if curves else [1]
    bars, *rest = figure.subplots(1, len(widths), sharey=True, squeeze=False, width_ratios=widths)[0]
    bars.barh(range(len(top)), top["score"], color=colours)
    labels = told_apart(map(str, top["id"]), LABEL_WIDTH, 1)
    bars.set_yticks(range(len(top)), ["".join(labels[str(node)]) for node in top["id"]], parse_math=False)
    bars.set(xlabel="score (members in orange)", ylim=(len(top) - 0.4, -0.8))
    if not curves:
        return figure
    (over_time,) = rest
    if all(np.ptp(curve.to_numpy()) <= FLAT * curve.max() for curve in curves):
        _plot_dealings(over_time, dealings, colours)
    else:
        _plot_curves(over_time, curves, colours)
    if isinstance(curves[0].index, pd.DatetimeIndex):
        over_time.xaxis.set_major_formatter(dates.ConciseDateFormatter(over_time.xaxis.get_major_locator()))
    return figure


def _plot_curves(axis: Axes, curves: Sequence[pd.Series], colours: np.ndarray) -> None:
    """Each lead's threat over time, in the row of its bar."""
    for row, curve in enumerate(curves):
        height = CURVE_HEIGHT * curve / (curve.max() or 1)
        axis.fill_between(curve.index, row + 0.4, row + 0.4 - height, color=colours[row], lw=0)
    axis.set(xlabel="threat over time, each lead scaled to its own peak")


def _plot_dealings(axis: Axes, dealings: Sequence[pd.Index], colours: np.ndarray) -> None:
    """A stroke for each of a lead's dealings, in the row of its bar."""
    for row, times in enumerate(dealings):
        axis.plot(times, np.full(len(times), row), "|", color=colours[row], markersize=9, markeredgewidth=1.5)
    axis.set(xlabel="each lead's dealings (its threat hardly changes with time)")


def plot_roc(settings: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]], title: str = "") -> Figure:
    """Mean ROC curves with their 95% bands, from each setting's table of means and its curves.

    Each detector has a colour, and each setting a line style.
    """
    figure = NotebookFigure((6.4, 5.2), layout="constrained")
    axis = figure.add_subplot()
    axis.plot([0, 1], [0, 1], ":", color=OTHER, label="chance")
    for (setting, (table, curves)), dashes in zip(settings.items(), ("-", "--", "-."), strict=False):
        auc = table.set_index("detector")["auc"]
        for colour, (name, curve) in enumerate(curves.groupby("detector", sort=False)):
            label = f"{', '.join(filter(None, (name, setting)))} (AUC {auc[name]:.2f})"
            axis.plot(curve["false_alarm"], curve["detection"], dashes, color=f"C{colour}", label=label)
            axis.fill_between(curve["false_alarm"], curve["low"], curve["high"], color=f"C{colour}", alpha=0.18, lw=0)
    axis.set(
        xlabel="probability of false alarm", ylabel="probability of detection", xlim=(0, 1), ylim=(0, 1), title=title
    )
    axis.legend(loc="lower right", fontsize=8)
    return figure
