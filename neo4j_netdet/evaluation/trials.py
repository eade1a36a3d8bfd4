"""Compare detectors over many trials: on blockmodel draws, or on labelled data with members held out."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from ..algebra.eigen import one_blas_thread
from ..model.cue import Cue
from ..model.errors import InputError, NetdetWarning, nearest, require, require_count
from ..model.groups import find_groups
from ..model.notes import plural
from ..model.tracks import Tracks
from ..model.values import Key, PerNode
from ..parallel import spread
from .blockmodel import Blockmodel
from .contenders import CONTENDERS
from .metrics import roc

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DETECTORS = ("sttp", "sttp-paper", "pagerank", "pagerank-degree", "modularity")
GRID = np.linspace(0, 1, 201)  # the false-alarm rates at which curves are averaged
Z_95 = 1.96  # standard errors in half a 95% interval
MOST_DRAWS = 100  # for one trial, to get a covert group with a track of its own
METRICS = ["auc", "average_precision", "detection_rate"]


class TrialOptions(TypedDict, total=False):
    """The keywords that `monte_carlo` and `evaluate` share."""

    detectors: Sequence[str]
    false_alarm_rate: float
    seed: int
    workers: int | None
    scheduler: str | None


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """How well each detector did, trial by trial and on average.

    Bands are 95% confidence intervals of the mean over the trials, by the normal approximation.
    """

    trials: pd.DataFrame  # a row per trial and detector
    curves: pd.DataFrame  # the mean ROC: detector, false_alarm, detection, low, high
    notes: list[str]

    @property
    def table(self) -> pd.DataFrame:
        """Per detector, each metric's mean and the half-width of its interval."""
        by = self.trials.groupby("detector", sort=False)[METRICS]
        both = by.mean().join(Z_95 * by.sem().add_suffix("_ci"))
        return both[[name + suffix for name in METRICS for suffix in ("", "_ci")]].reset_index()

    def plot(self) -> "Figure":
        """A matplotlib figure of the ROC curves with their bands."""
        from ..report.figures import plot_roc  # matplotlib is slow to load

        return plot_roc({"": (self.table, self.curves)})

    def __repr__(self) -> str:
        return self.table.round(3).to_string(index=False)


def monte_carlo(
    model: Blockmodel | None = None,
    trials: int = 100,
    *,
    detectors: Sequence[str] = DETECTORS,
    false_alarm_rate: float = 0.1,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """Draw a graph and a cue for each trial, and score every other node. The seed alone fixes the answer."""
    plan = _Plan(partial(_simulated, model or Blockmodel()), list(detectors), false_alarm_rate, seed)
    return _run(plan, trials, workers, scheduler, [])


def evaluate(
    tracks: Tracks,
    groups: PerNode[Key],
    trials: int = 24,
    *,
    cues: int = 1,
    detectors: Sequence[str] = DETECTORS,
    false_alarm_rate: float = 0.1,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """In each trial, give away `cues` members of one group, and score how well the others are found.

    `groups` maps an id to its group. Nodes left out, or marked background, normal, benign, false or 0, are in none.
    """
    require_count("cues", cues)
    all_groups, absent = find_groups(tracks, groups)
    usable = [members for members in all_groups if cues < len(members) < len(tracks.ids)]
    if not usable:
        raise InputError(f"No group has more than {plural(cues, 'member')} in the data. Check the labels' ids.")
    notes = [
        f"Used {len(usable)} of {plural(len(all_groups), 'group')}; {plural(absent, 'labelled node')} had no dealings."
    ]
    plan = _Plan(partial(_held_out, tracks, usable, cues), list(detectors), false_alarm_rate, seed)
    return _run(plan, trials, workers, scheduler, notes)


@dataclass(frozen=True)
class _Plan:
    """What every trial shares. `draw` gives a trial's tracks, its cues, and which nodes are members."""

    draw: Callable[[int, np.random.SeedSequence], tuple[Tracks, list[Cue], np.ndarray]]
    detectors: list[str]
    rate: float
    seed: int

    def __post_init__(self) -> None:
        require_count("seed", self.seed, 0)
        require(0 <= self.rate <= 1, "false_alarm_rate", "from 0 to 1", self.rate)
        for name in self.detectors:
            if name not in CONTENDERS:
                raise InputError(f"There is no detector {name!r} to evaluate. {nearest(name, CONTENDERS, 8)}")


class _Outcome(NamedTuple):
    """How one detector did in one trial. `curve` is its detection rate on GRID."""

    trial: int
    detector: str
    auc: float
    average_precision: float
    detection_rate: float | np.ndarray
    curve: float | np.ndarray
    warned: str | None


def _run(plan: _Plan, trials: int, workers: int | None, scheduler: str | None, notes: list[str]) -> Evaluation:
    """Run the trials on many cores, and average them."""
    require_count("trials", trials)
    require_count("workers", workers)
    outcomes = spread("Trials", _trial, plan, range(trials), workers, scheduler)
    table = pd.DataFrame([row for rows in outcomes for row in rows])
    curves = []
    for name, part in table.groupby("detector", sort=False):
        curves.append(_mean_curve(name, np.stack(part["curve"])))
        warned = part["warned"].dropna().tolist()
        if warned:
            notes.append(f"{name} warned in {plural(len(warned), 'trial')}: {warned[0]}")
    notes.append(
        f"Means of {plural(trials, 'trial')}; _ci is half the 95% interval. "
        f"The detection rate is at a false-alarm rate of {plan.rate:g}."
    )
    return Evaluation(table.drop(columns=["curve", "warned"]), pd.concat(curves, ignore_index=True), notes)


def _mean_curve(detector: str, curves: np.ndarray) -> pd.DataFrame:
    """The mean of some ROC curves on GRID, and its band: mean +- Z_95 * standard error, within 0 and 1."""
    stacked = pd.DataFrame(curves)
    mean = stacked.mean()
    band = Z_95 * stacked.sem().fillna(0)
    low, high = (mean - band).clip(0), (mean + band).clip(upper=1)
    return pd.DataFrame({"detector": detector, "false_alarm": GRID, "detection": mean, "low": low, "high": high})


def _trial(plan: _Plan, trial: int) -> list[_Outcome]:
    """Draw one trial, and judge each detector on the nodes that are not cues."""
    rows = []
    with one_blas_thread():
        tracks, cues, truth = plan.draw(trial, np.random.SeedSequence([plan.seed, trial]))
        uncued = np.setdiff1d(np.arange(len(truth)), [tracks.position(cue.node) for cue in cues])
        for name in plan.detectors:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", NetdetWarning)
                score = np.r_[CONTENDERS[name](tracks, cues), np.full(len(truth) - len(tracks.ids), np.nan)]
            curve = roc(truth[uncued], score[uncued])
            warned = next((str(item.message) for item in caught if item.category is NetdetWarning), None)
            at_rate = curve.detection_at(plan.rate)
            on_grid = curve.detection_at(GRID)
            rows.append(_Outcome(trial, name, curve.auc, curve.average_precision, at_rate, on_grid, warned))
    return rows


def _simulated(model: Blockmodel, trial: int, seed: np.random.SeedSequence) -> tuple[Tracks, list[Cue], np.ndarray]:
    """A trial drawn from the blockmodel.

    The truth lists the tracks' nodes, then those with no tracks, which no detector can find.
    """
    for attempt in seed.spawn(MOST_DRAWS):
        simulation = model.draw(attempt)
        if simulation.cue and len(simulation.members) < model.nodes:
            tracks = simulation.tracks
            everyone = np.r_[tracks.ids, np.setdiff1d(simulation.truth["id"], tracks.ids)]
            return tracks, [simulation.cue], np.isin(everyone, simulation.members)
    raise InputError(
        f"In {MOST_DRAWS} draws, the covert group had no dealing of its own. Raise nodes, covert_share or activity."
    )


def _held_out(
    tracks: Tracks, groups: list[np.ndarray], count: int, trial: int, seed: np.random.SeedSequence
) -> tuple[Tracks, list[Cue], np.ndarray]:
    """A trial on labelled data: the groups take turns, and `count` members at random are the cues."""
    members = groups[trial % len(groups)]
    cues = np.random.default_rng(seed).choice(members, count, replace=False)
    return tracks, [Cue(node) for node in tracks.ids[cues]], np.isin(np.arange(len(tracks.ids)), members)
