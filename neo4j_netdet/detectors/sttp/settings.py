"""The settings of STTP, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import TypedDict

import numpy as np
import pandas as pd

from ...algebra.spacetime import MAX_ITERATIONS, TOLERANCE
from ...model.durations import seconds
from ...model.errors import InputError, require, require_count
from ...model.notes import plural
from ...model.options import given
from ...model.tracks import Tracks
from ...model.values import Length, PerNode, Record
from .ranking.candidates import Damping
from .ranking.profile import Profile

DAMPING = 0.85
DEFAULT_LEADS = 100  # that are kept where not every node can be
# The settings that may differ from node to node, each with its value at a node that has none.
PER_NODE = {"timescale": np.inf, "damping": DAMPING, "prior": 1.0, "null": 1.0}


class SttpOptions(TypedDict, total=False):
    """STTP's settings, as keyword arguments."""

    timescale: Length | PerNode[Length] | None
    damping: float | PerNode[float] | None
    degree_power: float | None
    prior: float | PerNode[float] | None
    null: float | PerNode[float] | None
    top: int | None
    leads: int | None
    threshold: float | None
    false_alarm_rate: float | None
    tolerance: float | None
    max_iterations: int | None
    profile: Profile | str | Path | None


@dataclass(frozen=True)
class Settings:
    """See `sttp` for what each one means."""

    timescale: Length | PerNode[Length] | None = None
    damping: float | PerNode[float] | None = None
    degree_power: float | None = None
    prior: float | PerNode[float] | None = None
    null: float | PerNode[float] | None = None
    top: int | None = None
    leads: int | None = None
    threshold: float | None = None
    false_alarm_rate: float | None = None
    tolerance: float = TOLERANCE
    max_iterations: int = MAX_ITERATIONS
    profile: Profile | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "profile", _as_profile(self.profile))
        for name in ("timescale", "degree_power", "prior", "null"):
            if getattr(self, name) is not None:
                self.refuse_profile(name)
        for name in PER_NODE:
            value = getattr(self, name)
            if value is not None and not is_per_node(value):
                _checked(name, value)
        for name in ("top", "leads", "max_iterations"):
            require_count(name, getattr(self, name))
        for name in ("degree_power", "threshold", "false_alarm_rate", "tolerance"):
            value = getattr(self, name)
            is_share = isinstance(value, Real) and 0 <= float(value) <= 1
            require(value is None or is_share, name, "a number from 0 to 1", value)
        require(self.tolerance > 0, "tolerance", "above 0", self.tolerance)
        one_rule = self.threshold is None or self.false_alarm_rate is None
        require(one_rule, "threshold", "left out when false_alarm_rate is given", self.threshold)

    @property
    def limit(self) -> int | None:
        """How many leads were asked for."""
        return self.leads or self.top

    @property
    def undamped(self) -> bool:
        return self.damping is not None and not is_per_node(self.damping) and self.damping == 1

    @property
    def ranking_damping(self) -> Damping:
        """The damping as a growing region takes it: one number, or a look-up where nodes have their own."""
        if is_per_node(self.damping):
            return self.damping_in
        return float(self.damping) if isinstance(self.damping, Real) else DAMPING

    def damping_in(self, tracks: Tracks, notes: list[str] | None = None) -> float | np.ndarray:
        damping = self.values("damping", tracks, notes)
        return DAMPING if damping is None else damping

    def refuse_profile(self, setting: str) -> None:
        """Raise if there is a profile, since `setting` does not go with one."""
        if self.profile is not None:
            raise InputError(
                f"A profile's chances hold for the self-tuned score, which {setting} would change. "
                f"Leave out one of the two."
            )

    def given(self) -> Record:
        """The settings that differ from their defaults, as plain values."""
        values = given(replace(self, profile=None))
        if self.timescale is not None and not is_per_node(self.timescale) and not isinstance(self.timescale, str):
            length = seconds(self.timescale, "timescale")
            values["timescale"] = length if np.isfinite(length) else "inf"
        plain = {name: "per node" if is_per_node(value) else np.asarray(value).item() for name, value in values.items()}
        if self.profile:
            plain["profile"] = replace(self.profile, notes=[]).to_dict()
        return plain

    def values(self, name: str, tracks: Tracks, notes: list[str] | None = None) -> float | np.ndarray | None:
        """A setting as None, one number, or a number per node. It may come from a node property.

        With no `notes`, the tracks are only a part of the graph, and may lack every node that has a value.
        """
        value = getattr(self, name)
        if value is None and tracks.details is not None and name in tracks.details:
            value = pd.Series(tracks.details[name].to_numpy(), tracks.ids)
        if value is None:
            return None
        if is_per_node(value):
            return _per_node(name, pd.Series(value).dropna(), tracks, notes)
        return _checked(name, value)


def _per_node(name: str, by_id: pd.Series, tracks: Tracks, notes: list[str] | None) -> float | np.ndarray:
    """A number for each node of the tracks. One with no timescale takes the median of the others'."""
    positions = tracks.ids.get_indexer(by_id.index)
    for row in np.flatnonzero(positions < 0):  # it may be there in another spelling
        position = tracks.find(by_id.index[row])
        positions[row] = -1 if position is None else position
    present = positions >= 0
    if not present.any():
        if notes is None:
            return PER_NODE[name]
        raise InputError(f"{name} is given per node, but for no node in the data. Check the ids or the property.")
    codes, distinct = pd.factorize(by_id[present])
    numbers = np.array([_checked(name, item) for item in distinct])[codes]
    usual = float(np.sort(numbers)[(len(numbers) - 1) // 2]) if name == "timescale" else PER_NODE[name]
    values = np.full(len(tracks.ids), usual)
    values[positions[present]] = numbers
    lacking = len(values) - len(numbers)
    if notes is not None and lacking:
        notes.append(f"{plural(lacking, 'node')} had no {name} of their own, and took {usual:g}.")
    return values


def _as_profile(profile: object) -> Profile | None:
    if isinstance(profile, str | Path):
        return Profile.load(profile)
    if isinstance(profile, dict):
        return Profile.from_dict(profile)
    if profile is None or isinstance(profile, Profile):
        return profile
    raise InputError(f"profile must be a Profile, or the name of its file; got {profile!r}.")


def is_per_node(value: object) -> bool:
    return isinstance(value, Mapping | pd.Series)


def _checked(name: str, value: object) -> float:
    """One value of a setting in PER_NODE, as a number."""
    if name == "timescale":
        return seconds(value, name)
    number = float(value) if isinstance(value, Real) else np.nan
    if name == "damping":
        require(0 < number <= 1, name, "above 0 and at most 1", value)
    else:
        positive = number >= 0 if name == "prior" else number > 0
        require(np.isfinite(number) and positive, name, "a positive number", value)
    return number
