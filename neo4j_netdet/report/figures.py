"""Pictures, as matplotlib figures that show in a notebook and need no display."""

from collections.abc import Mapping, Sequence
from io import BytesIO

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure

from ..model.notes import CAUTION
from ..model.plain import printable

MEMBER, OTHER = "#F28E2B", "#9AA5B1"


class Picture(Figure):
    """A figure that a notebook can show without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(out := BytesIO(), format="png", dpi=100)
        return out.getvalue()


def _titled(headline: str, rows: int) -> Picture:
    figure = Picture((11, 2 + 0.2 * rows), layout="constrained")
    figure.suptitle(f"{headline}\n{CAUTION}", fontsize=10, wrap=True)
    return figure


def plot_communities(headline: str, community: pd.Series, most: int) -> Figure:
    sizes, figure = community.value_counts().sort_index().iloc[:most], _titled(headline, most)
    axis = figure.add_subplot()
    axis.bar(sizes.index, sizes, color=MEMBER)
    axis.set(xlabel="community", ylabel="nodes")
    return figure


def plot_leads(headline: str, top: pd.DataFrame, curves: Sequence[pd.Series], rows: int) -> Figure:
    """A bar for each lead, and beside it the lead's threat over time if there are curves."""
    figure, colours = _titled(headline, rows), np.where(top["member"], MEMBER, OTHER)
    widths = [1, 2] if curves else [1]
    bars, *rest = figure.subplots(1, len(widths), sharey=True, squeeze=False, width_ratios=widths)[0]
    bars.barh(range(len(top)), top["score"], color=colours)
    bars.set_yticks(range(len(top)), [printable(node)[:30] for node in top["id"]], parse_math=False)
    bars.set(xlabel="score (members in orange)", ylim=(len(top) - 0.4, -0.8))
    if curves:
        for row, curve in enumerate(curves):
            height = curve / (curve.max() or 1)
            rest[0].fill_between(curve.index, row + 0.4, row + 0.4 - height, color=colours[row], lw=0)
        rest[0].set(xlabel="threat over time, each lead scaled to its own peak")
        if isinstance(curves[0].index, pd.DatetimeIndex):
            rest[0].xaxis.set_major_formatter(dates.ConciseDateFormatter(rest[0].xaxis.get_major_locator()))
    return figure


def plot_roc(settings: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]], title: str = "") -> Figure:
    """Mean ROC curves with their 95% bands, from each setting's table of means and its curves.

    Each detector has a colour, and each setting a line style.
    """
    figure = Picture((6.4, 5.2), layout="constrained")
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
