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
from .profile import Profile

DAMPING = 0.85
PER_NODE = ("timescale", "damping", "prior", "null")


class SttpOptions(TypedDict, total=False):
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
            if (value := getattr(self, name)) is not None and not is_per_node(value):
                _checked(name, value)
        for name in ("top", "leads", "max_iterations"):
            require_count(name, getattr(self, name))
        for name in ("degree_power", "threshold", "false_alarm_rate", "tolerance"):
            value = getattr(self, name)
            require(
                value is None or (isinstance(value, Real) and 0 <= float(value) <= 1),
                name,
                "a number from 0 to 1",
                value,
            )
        require(self.tolerance > 0, "tolerance", "above 0", self.tolerance)
        require(
            None in (self.threshold, self.false_alarm_rate),
            "threshold",
            "left out when false_alarm_rate is given",
            self.threshold,
        )

    @property
    def limit(self) -> int | None:
        return self.leads or self.top

    @property
    def undamped(self) -> bool:
        return self.damping is not None and not is_per_node(self.damping) and self.damping == 1

    @property
    def usual_damping(self) -> float:
        return float(self.damping) if isinstance(self.damping, Real) else DAMPING

    def damping_in(self, tracks: Tracks, notes: list[str] | None = None) -> float | np.ndarray:
        damping = self.values("damping", tracks, notes)
        return DAMPING if damping is None else damping

    def refuse_profile(self, setting: str) -> None:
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
        return plain | {"profile": replace(self.profile, notes=[]).to_dict()} if self.profile else plain

    def values(self, name: str, tracks: Tracks, notes: list[str] | None = None) -> float | np.ndarray | None:
        """A setting as None, one number, or a number per node. It may come from a node property.

        With no `notes`, the tracks are only a part of the graph, and may lack every node that has a value.
        """
        value = getattr(self, name)
        if value is None and tracks.details is not None and name in tracks.details:
            value = pd.Series(tracks.details[name].to_numpy(), tracks.ids)
        if not is_per_node(value):
            return None if value is None else _checked(name, value)
        listed = pd.Series(value).dropna()
        found = tracks.ids.get_indexer(listed.index)
        found[found < 0] = [-1 if (at := tracks.find(node)) is None else at for node in listed.index[found < 0]]
        if not (found >= 0).any() and notes is None:
            return {"timescale": np.inf, "damping": DAMPING}.get(name, 1.0)
        if not (found >= 0).any():
            raise InputError(f"{name} is given per node, but for no node in the tracks. Check the ids or the property.")
        codes, distinct = pd.factorize(listed[found >= 0])
        numbers = np.array([_checked(name, item) for item in distinct])[codes]
        usual = DAMPING if name == "damping" else 1.0
        if name == "timescale":
            usual = float(np.sort(numbers)[(len(numbers) - 1) // 2])
        result = np.full(len(tracks.ids), usual)
        result[found[found >= 0]] = numbers
        if notes is not None and (lacking := len(result) - len(numbers)):
            notes.append(f"{plural(lacking, 'node')} had no {name} of their own, and took {usual:g}.")
        return result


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
    if name == "timescale":
        return seconds(value, name)
    number = float(value) if isinstance(value, Real) else np.nan
    if name == "damping":
        require(0 < number <= 1, name, "above 0 and at most 1", value)
    else:
        require(
            np.isfinite(number) and (number > 0 or (number == 0 and name == "prior")), name, "a positive number", value
        )
    return number
