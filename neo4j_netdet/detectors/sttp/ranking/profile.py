"""What past cases taught: the factors' exponents, and how a place in the list turns into a chance."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
from scipy.special import expit

from ....drafts import replacing
from ....model.errors import InputError
from ....model.values import Record
from ..region.subgraph import Subgraph
from .factors import FACTORS
from .shortlist import Shortlist

FORMAT = 1
FAR = 3.0  # a measure this many times beyond all that the past cases showed is another shape of data
MEASURES = {"partners": "partners to a lead", "repeats": "dealings to a pair"}
FEATURES = {"timed": "times", "weighted": "amounts"}
PREDICTORS = 4  # the columns of `chance_predictors`
TOP = 5  # a lead's score is set beside the mean of this many at the top
LARGEST = 1e3  # no exponent or coefficient that we fit comes near this


@dataclass(frozen=True, repr=False)
class Profile:
    """Made by `learn`. It holds no ids, so it may be shared more freely than the cases."""

    exponents: dict[str, float]
    odds: list[float]  # logistic coefficients of `chance_predictors`
    shape: dict[str, list[float]]  # the least and the most of each measure of the data, over the past cases
    cases: int
    held_out: Record = field(default_factory=dict)  # average precision on cases left out: without, learnt, margin
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return "\n".join(["Profile(" + ", ".join(f"{k}={v:g}" for k, v in self.exponents.items()) + ")", *self.notes])

    def to_dict(self) -> Record:
        return {"format": FORMAT} | asdict(self)

    def save(self, path: str | Path) -> None:
        with replacing(Path(path)) as draft:
            draft.write_text(json.dumps(self.to_dict(), indent=2) + "\n", "utf-8")

    @classmethod
    def load(cls, path: str | Path) -> "Profile":
        try:
            return cls.from_dict(json.loads(Path(path).expanduser().read_bytes()), str(path))
        except OSError as error:
            raise InputError(f"Cannot read the profile {path}: {error.strerror}. 'netdet learn' makes one.") from None
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError):
            raise InputError(f"{path} is not a profile, which is JSON. 'netdet learn' makes one.") from None

    @classmethod
    def from_dict(cls, stored: Record, name: str = "The profile") -> "Profile":
        version = stored.get("format") if isinstance(stored, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise InputError(f"{name} is in format {version}; this release reads up to {FORMAT}. Upgrade neo4j-netdet.")
        damaged = InputError(f"{name} is damaged, or is not a profile. Make it again with 'netdet learn'.")
        try:
            profile = cls(
                exponents={factor: float(stored["exponents"][factor]) for factor in FACTORS},
                odds=[float(value) for value in stored["odds"]],
                shape={key: [float(stored["shape"][key][end]) for end in (0, 1)] for key in (*MEASURES, *FEATURES)},
                cases=int(stored["cases"]),
                held_out=dict(stored.get("held_out", {})),
                notes=[str(note) for note in stored.get("notes", [])],
            )
        except (KeyError, IndexError, TypeError, ValueError):
            raise damaged from None
        within_bounds = (np.abs([*profile.exponents.values(), *profile.odds]) < LARGEST).all()
        if version != FORMAT or len(profile.odds) != PREDICTORS or not within_bounds:
            raise damaged
        return profile

    def chances(self, log_score: np.ndarray, cues: int) -> np.ndarray:
        """The chance of each lead, given in falling order of score: the logistic of its predictors times `odds`."""
        return expit(np.einsum("nf,f->n", chance_predictors(log_score, cues), self.odds))

    def misfit(self, shape: dict[str, float]) -> str | None:
        """A warning, if the data at hand is unlike that of the past cases."""
        differences = []
        for key, what in FEATURES.items():
            least, most = self.shape[key]
            if not least <= shape[key] <= most:
                differences.append(
                    f"it has {what}, and they had none" if shape[key] else f"it has no {what}, and they had"
                )
        for key, what in MEASURES.items():
            least, most = self.shape[key]
            if not least / FAR <= shape[key] <= most * FAR:
                differences.append(f"it has about {shape[key]:.3g} {what}, and they had {least:.3g} to {most:.3g}")
        if not differences:
            return None
        return (
            f"This data has another shape than the profile's past cases: {'; '.join(differences)}. "
            "Do not rely on the chances. Learn a profile from data like this, or run without one."
        )


def chance_predictors(log_score: np.ndarray, cues: int) -> np.ndarray:
    """What a chance depends on: 1, the log rank, the log score beside the top five's, and the log of the cues."""
    rank = 1 + np.searchsorted(-log_score, -log_score)
    top = log_score[:TOP].mean() if len(log_score) else 0
    return np.column_stack([np.ones(len(rank)), np.log(rank), log_score - top, np.full(len(rank), np.log(cues))])


def shape_of(subgraph: Subgraph, shortlist: Shortlist) -> dict[str, float]:
    """The MEASURES and FEATURES of the data round some cues."""
    nodes = np.r_[subgraph.boundary.sources, shortlist.nodes]
    partners = subgraph.adjacency.partners[nodes]
    weight = subgraph.tracks.weight
    return {
        "partners": round(float(np.median(partners)), 2),
        "repeats": round(float(np.median(subgraph.adjacency.track_count[nodes] / partners)), 2),
        "timed": float(shortlist.timing is not None),
        "weighted": float(weight is not None and np.ptp(weight) > 0),
    }
