"""Learn a profile from closed cases, and measure what it gains on cases that it did not see.

See "Learning from past cases" in docs/method.md.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, stdtrit

from ..detectors.boundary import Boundary
from ..detectors.neighbourhood import InMemory
from ..detectors.sttp.ranking.candidates import Candidates
from ..detectors.sttp.ranking.factors import FACTORS, log_score
from ..detectors.sttp.ranking.fitting import Lesson, fit
from ..detectors.sttp.ranking.profile import PREDICTORS, Profile, chance_predictors, shape_of
from ..detectors.sttp.region.region import Region
from ..detectors.sttp.settings import DAMPING
from ..model.cue import Cue
from ..model.errors import InputError, require
from ..model.groups import UNGROUPED, find_groups
from ..model.notes import plural
from ..model.tracks import Tracks
from ..model.values import Key, PerNode, Record
from ..parallel import spread

QUERIES = 48  # simulated searches in all
SEVERAL = 4  # cues in a search from several members,
MEMBERS_PER_CUE = 10  # or one for so many members of a large case,
LEFT_TO_FIND = 2  # but few enough to leave this many members uncued
CASE_WORTH = 30.0  # in a fit, one past case counts for this many hidden cues
CALIBRATED = 100  # the chance is fitted on this many leads of each query
FOLDS = 4  # one in so many cases is held out at a time
FEWEST_CASES = 4  # with fewer, none is held out
CONFIDENCE = 0.975  # one side of a 95% margin
DECIMALS = 4  # of the figures in a profile


class _Query(NamedTuple):
    """A search from some members of a past case."""

    case: int
    cues: int
    logs: np.ndarray  # the shortlist's factors
    known: np.ndarray  # which of it are in the case
    sought: int  # how many there were to find
    fitted_exponents: np.ndarray  # those of a run with no profile
    shape: dict[str, float]

    def precision(self, exponents: np.ndarray) -> float:
        """Average precision. Leads that tie enter together."""
        score = -log_score(self.logs, exponents)
        members = score[self.known]
        listed = np.searchsorted(np.sort(score), members, "right")
        hits = np.searchsorted(np.sort(members), members, "right")
        return float((hits / listed).sum() / self.sought)


def learn(tracks: Tracks, groups: PerNode[Key]) -> Profile:
    """Fit the score to closed cases. Pass the result to `sttp` as `profile`, and each lead gets a `chance`.

    `groups` maps an id to the name of its case; a node that is left out is in none. Searches are simulated from some
    members of each case. `notes` says what the profile gains on cases that were held out of the fit.

    >>> from neo4j_netdet import Blockmodel, sttp
    >>> past = Blockmodel(activity=2).draw(seed=1)
    >>> profile = learn(past.tracks, dict.fromkeys(past.members, "ring"))
    >>> new = Blockmodel(activity=2).draw(seed=2)
    >>> bool(sttp(new.tracks, [new.cue], profile=profile).leads["chance"].iloc[0] > 0.5)
    True
    """
    require(isinstance(tracks, Tracks), "tracks", "a Tracks, as from Tracks.from_frame", type(tracks).__name__)
    require(
        isinstance(groups, Mapping | pd.Series),
        "groups",
        "a mapping or a Series from id to case",
        type(groups).__name__,
    )
    names = pd.Series(groups, dtype=object).dropna().astype(str).str.lower()
    numbered = names.nunique() > 2 and (names == "0").mean() < 0.5  # then 0 is a case like any other
    ungrouped = [name for name in UNGROUPED if not (numbered and name == "0")]
    named_cases, absent = find_groups(tracks, groups, ungrouped)
    cases = [nodes for nodes in named_cases if 1 < len(nodes) < len(tracks.ids)]
    if not cases:
        raise InputError("No past case has two members in the data. Check that the cases use its ids.")
    tracks.index()
    queries = spread("Learning", _simulate, tracks, _plan(cases), threads=True)
    if not any(query.known.any() for query in queries):
        raise InputError(
            "No member of a past case is near another in these dealings, so there is nothing to learn from."
        )
    exponents = _exponents(queries)
    held_out = _held_out(queries)
    used = len({query.case for query in queries})
    notes = [
        f"Learnt from {used} of {plural(len(named_cases), 'past case')}; {plural(absent, 'member')} had no dealings.",
        _gain_in_words(held_out, used),
    ]
    in_no_case = names[names.isin(ungrouped)]
    if len(in_no_case):
        notes.append(f"Took {plural(len(in_no_case), 'node')} marked {in_no_case.iloc[0]!r} to be in no case.")
    shapes = pd.DataFrame([query.shape for query in queries])
    shape = {str(name): [float(values.min()), float(values.max())] for name, values in shapes.items()}
    named = dict(zip(FACTORS, exponents.tolist(), strict=True))
    return Profile(named, _odds(queries, exponents), shape, used, held_out, notes)


def _plan(cases: list[np.ndarray]) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """For each case in turn, a search from one member and a search from several."""
    rng = np.random.default_rng(0)
    plan = []
    order = rng.permutation(len(cases))
    for query in range(QUERIES):
        case = int(order[query // 2 % len(cases)])
        size = len(cases[case])
        several = max(1, min(max(SEVERAL, size // MEMBERS_PER_CUE), size - LEFT_TO_FIND))
        plan.append((case, cases[case], rng.choice(cases[case], several if query % 2 else 1, replace=False)))
    return plan


def _simulate(tracks: Tracks, planned: tuple[int, np.ndarray, np.ndarray]) -> _Query:
    """Search from some members of a case, and note where the others come."""
    case, members, cues = planned
    boundary = Boundary.at(tracks, [Cue(node) for node in tracks.ids[cues]], cues)
    candidates = Candidates.around(Region(InMemory(tracks, boundary)), DAMPING)
    subgraph = candidates.subgraph
    shortlist = candidates.shortlist
    ranked = subgraph.adjacency.ranked[shortlist.nodes]
    return _Query(
        case=case,
        cues=len(cues),
        logs=shortlist.logs[ranked],
        known=np.isin(subgraph.handle[shortlist.nodes[ranked]], members),
        sought=len(members) - len(cues),
        fitted_exponents=candidates.fitted_exponents(),
        shape=shape_of(subgraph, shortlist),
    )


def _exponents(queries: Sequence[_Query]) -> np.ndarray:
    """The exponents that fit these searches best. Each past case counts the same."""
    weight = CASE_WORTH * len({query.case for query in queries}) / max(len(queries), 1)
    return fit([Lesson(query.logs, query.known, weight) for query in queries])


def _odds(queries: Sequence[_Query], exponents: np.ndarray) -> list[float]:
    """A ridge logistic fit, held so that the chance never rises down the list."""
    from scipy.optimize import minimize  # slow to load

    features = []
    truths = []
    for query in queries:
        score = log_score(query.logs, exponents)
        order = np.argsort(-score, kind="stable")[:CALIBRATED]
        features.append(chance_predictors(score[order], query.cues))
        truths.append(query.known[order])
    feature = np.concatenate(features)
    truth = np.concatenate(truths)

    def loss(beta: np.ndarray) -> tuple[float, np.ndarray]:
        odds = np.einsum("nf,f->n", feature, beta)
        value = (np.logaddexp(0, odds) - truth * odds).sum() + beta @ beta / 2
        return value, np.einsum("n,nf->f", expit(odds) - truth, feature) + beta

    bounds = [(None, None), (None, 0), (0, None), (None, None)]
    return minimize(loss, np.zeros(PREDICTORS), jac=True, method="L-BFGS-B", bounds=bounds).x.round(DECIMALS).tolist()


def _held_out(queries: Sequence[_Query]) -> Record:
    """Mean average precision on cases left out of the fit, with the 95% margin of the gain over the cases."""
    cases = sorted({query.case for query in queries})
    if len(cases) < FEWEST_CASES:
        return {}
    rows = []
    for fold in range(FOLDS):
        hidden = cases[fold::FOLDS]
        exponents = _exponents([query for query in queries if query.case not in hidden])
        tested = [query for query in queries if query.case in hidden]
        rows += [(query.case, query.precision(query.fitted_exponents), query.precision(exponents)) for query in tested]
    by_case = pd.DataFrame(rows, columns=["case", "without", "learnt"]).groupby("case").mean()
    margin = stdtrit(len(cases) - 1, CONFIDENCE) * (by_case["learnt"] - by_case["without"]).sem()
    return by_case.mean().round(DECIMALS).to_dict() | {"margin": round(float(margin), DECIMALS)}


def _gain_in_words(held_out: Record, cases: int) -> str:
    if not held_out:
        return (
            f"With {plural(cases, 'case')} there are too few to tell whether the profile helps: "
            f"holding some out takes at least {FEWEST_CASES}. Treat its chances as rough."
        )
    gain = held_out["learnt"] - held_out["without"]
    if abs(gain) <= held_out["margin"]:
        meaning = "There are too few cases to tell that from no change."
    elif gain > 0:
        meaning = "The profile helps."
    else:
        meaning = "The profile orders the leads worse: use it only for its chances."
    return (
        f"On cases held out of the fit, average precision went from {held_out['without']:.2f} with no profile to "
        f"{held_out['learnt']:.2f} with one ({gain:+.2f}, give or take {held_out['margin']:.2f}). {meaning}"
    )
