"""Pictures, as matplotlib figures that show in a notebook and need no display."""

from collections.abc import Mapping
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure

from ..detectors.sttp import SttpResult
from ..model.notes import CAUTION
from ..model.plain import printable
from ..model.results import Result

if TYPE_CHECKING:
    from ..evaluation.trials import Evaluation

MEMBER, OTHER = "#F28E2B", "#9AA5B1"


class Picture(Figure):
    """A figure that a notebook can show without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(out := BytesIO(), format="png", dpi=100)
        return out.getvalue()


def plot_result(result: Result, leads: int) -> Figure:
    figure = Picture((11, 2 + 0.2 * leads), layout="constrained")
    figure.suptitle(f"{result.headline}\n{CAUTION}", fontsize=10)
    if "community" in result.nodes:
        sizes = result.nodes["community"].value_counts().sort_index().iloc[:leads]
        axis = figure.subplots()
        axis.bar(sizes.index, sizes, color=MEMBER)
        axis.set(xlabel="community", ylabel="nodes")
        return figure
    top = result.leads.iloc[:leads]
    timed = isinstance(result, SttpResult) and not pd.isna(result.tracks.origin)
    bars, *rest = figure.subplots(1, 1 + timed, sharey=True, squeeze=False, width_ratios=[1, 2][: 1 + timed])[0]
    bars.barh(range(len(top)), top["score"], color=np.where(top["member"], MEMBER, OTHER))
    bars.set_yticks(range(len(top)), [printable(node)[:30] for node in top["id"]], parse_math=False)
    bars.set(xlabel="score (members in orange)", ylim=(len(top) - 0.4, -0.8))
    if isinstance(result, SttpResult) and timed:
        for row, (node, member) in enumerate(zip(top["id"], top["member"], strict=True)):
            curve = result.curve(node)
            rest[0].fill_between(
                curve.index, row + 0.4, row + 0.4 - curve / (curve.max() or 1), color=MEMBER if member else OTHER, lw=0
            )
        rest[0].set(xlabel="threat over time, each lead scaled to its own peak")
        if result.tracks.time.dtype.kind == "M":
            rest[0].xaxis.set_major_formatter(dates.ConciseDateFormatter(rest[0].xaxis.get_major_locator()))
    return figure


def plot_roc(evaluations: Mapping[str, "Evaluation"], title: str = "") -> Figure:
    """Mean ROC curves with their 95% bands: a colour for each detector, a line style for each evaluation."""
    figure = Picture((6.4, 5.2), layout="constrained")
    axis: Any = figure.subplots()
    axis.plot([0, 1], [0, 1], ":", color=OTHER, label="chance")
    for (setting, evaluation), dashes in zip(evaluations.items(), ("-", "--", "-."), strict=False):
        auc = evaluation.table.set_index("detector")["auc"]
        for colour, (name, curve) in enumerate(evaluation.curves.groupby("detector", sort=False)):
            label = f"{', '.join(filter(None, (name, setting)))} (AUC {auc[name]:.2f})"
            axis.plot(curve["false_alarm"], curve["detection"], dashes, color=f"C{colour}", label=label)
            axis.fill_between(curve["false_alarm"], curve["low"], curve["high"], color=f"C{colour}", alpha=0.18, lw=0)
    axis.set(
        xlabel="probability of false alarm", ylabel="probability of detection", xlim=(0, 1), ylim=(0, 1), title=title
    )
    axis.legend(loc="lower right", fontsize=8)
    return figure
