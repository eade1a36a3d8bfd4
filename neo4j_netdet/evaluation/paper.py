"""The paper's two figures."""

from dataclasses import replace
from typing import Unpack

import pandas as pd
from matplotlib.figure import Figure

from ..report.figures import plot_roc
from .blockmodel import Blockmodel
from .trials import TrialOptions, monte_carlo

# In each figure, two settings of the covert community: its expected meetings, and its activity.
FIGURES: dict[str, dict[str, tuple[float, float]]] = {
    "coordination": {"1.5 meetings": (1.5, 1), "20 meetings": (20, 1)},
    "activity": {"activity 2": (20, 2), "activity 1": (20, 1)},
}
DETECTORS = ["sttp-paper", "modularity", "sttp"]


def papers_figures(
    model: Blockmodel, trials: int, **options: Unpack[TrialOptions]
) -> tuple[dict[str, Figure], pd.DataFrame]:
    """The figures by name, and the table behind them."""
    options.setdefault("detectors", DETECTORS)
    settings = dict.fromkeys(setting for figure in FIGURES.values() for setting in figure.values())
    evaluations = {
        (meetings, activity): monte_carlo(replace(model, meetings=meetings, activity=activity), trials, **options)
        for meetings, activity in settings
    }
    figures = {}
    for name, figure in FIGURES.items():
        curves = {title: (evaluations[setting].table, evaluations[setting].curves) for title, setting in figure.items()}
        figures[name] = plot_roc(curves, f"Detection against covert {name}, {trials:,} trials")
    table = pd.concat(
        {key: evaluation.table for key, evaluation in evaluations.items()}, names=["meetings", "activity"]
    )
    return figures, table.reset_index([0, 1])
