"""The paper's covert-network blockmodel."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..model.cue import Cue
from ..model.durations import seconds
from ..model.errors import InputError, require, require_count
from ..model.tracks import Tracks
from ..model.values import Length

START = np.datetime64("2025-01-01T00:00:00", "ns")
SUREST_LINK = 0.999


@dataclass(frozen=True, eq=False)
class Simulation:
    frame: pd.DataFrame  # source, target, time, arrival
    truth: pd.DataFrame  # id, group ("covert" or "background") and lifestyle, for every node
    cue: Cue | None  # an end of a random track between covert nodes

    @property
    def tracks(self) -> Tracks:
        return Tracks.from_frame(self.frame, arrival="arrival")

    @property
    def members(self) -> np.ndarray:
        return self.truth["id"][self.truth["group"] == "covert"].to_numpy()


@dataclass(frozen=True, eq=False)
class Blockmodel:
    """Nodes i and j, acting in communities a and b, interact Poisson(I * l_i * l_j / sum(l) * B_ab) times.

    I is 1 with probability S_ab. A node draws its community for each partner from its own mix, which is a
    Dirichlet draw around its lifestyle's. Each interaction happens at a meeting of a or of b. The last
    community is the covert one, and the last two lifestyles are covert.

    >>> draw = Blockmodel(nodes=100).draw(seed=1)
    >>> list(draw.frame), len(draw.truth)
    (['source', 'target', 'time', 'arrival'], 100)
    """

    nodes: int = 256
    communities: int = 10
    lifestyles: int = 11
    concentration: float = 10.0  # how closely a node's mix follows its lifestyle's
    covert_share: float = 0.08  # of the nodes
    covert_focus: float = 0.85  # the share of a covert node's time spent in the covert community
    activity: float = 1.0  # a factor on the covert community's entry of S
    mixing: float = 0.1  # B off its diagonal of ones
    degree_shape: float = 2.0  # of the Pareto distribution of l
    intensity: float = 4.0  # the mean of l over the number of nodes: the interactions of a typical linked pair
    meetings: float = 1.5  # expected, in the covert community
    background_meetings: float = 20.0
    span: Length = "30d"
    jitter: float = 0.005  # the standard deviation of an arrival, as a share of the span
    profiles: ArrayLike | None = None  # X, lifestyles by communities; by default background ones fall off as 1 / rank^2
    shares: ArrayLike | None = None  # the probability of each lifestyle
    sparsity: ArrayLike | None = None  # S; by default log(N_k) / N_k on the diagonal and log(N) / N off it
    blocks: ArrayLike | None = None  # B

    def __post_init__(self) -> None:
        for name, least in (("nodes", 2), ("communities", 2), ("lifestyles", 3)):
            require_count(name, getattr(self, name), least)
        rules = {
            "above 0": (lambda x: x > 0, "concentration activity intensity"),
            "0 or more": (lambda x: x >= 0, "mixing jitter"),
            "above 1": (lambda x: x > 1, "degree_shape"),
            "1 or more": (lambda x: x >= 1, "meetings background_meetings"),
            "between 0 and 1": (lambda x: 0 < x < 1, "covert_share"),
            "above 0 and at most 1": (lambda x: 0 < x <= 1, "covert_focus"),
        }
        for rule, (holds, names) in rules.items():
            for name, value in ((name, getattr(self, name)) for name in names.split()):
                require(isinstance(value, Real) and np.isfinite(float(value)) and holds(value), name, rule, value)
        require(seconds(self.span, "span") < 3e9, "span", "under 95 years", self.span)
        square = (self.communities,) * 2
        for name, shape in (
            ("profiles", (self.lifestyles, self.communities)),
            ("shares", (self.lifestyles,)),
            ("sparsity", square),
            ("blocks", square),
        ):
            if (given := getattr(self, name)) is not None:
                matrix = np.asarray(given, float)
                fits = matrix.shape == shape and np.isfinite(matrix).all() and (matrix >= 0).all()
                require(fits, name, f"an array of shape {shape} with no negative entry", given)
                sound = (
                    np.allclose(matrix, matrix.T) if name in ("sparsity", "blocks") else np.all(matrix.sum(axis=-1) > 0)
                )
                require(
                    sound and (name != "sparsity" or matrix.max() <= 1),
                    name,
                    "symmetric (S, B), within 1 (S), and not all zero in a row",
                    given,
                )

    def draw(self, seed: int | np.random.SeedSequence = 0) -> Simulation:
        """One graph. The cost is linear in its tracks: pairs that do not interact are never formed."""
        if not isinstance(seed, np.random.SeedSequence):
            require_count("seed", seed, 0)
        rng, background = np.random.default_rng(seed), self.lifestyles - 2
        shares = np.r_[np.full(background, (1 - self.covert_share) / background), [self.covert_share / 2] * 2]
        shares = shares if self.shares is None else np.asarray(self.shares, float)
        lifestyle = rng.choice(self.lifestyles, self.nodes, p=shares / shares.sum())
        centre = self._profiles()[lifestyle]
        mix = rng.standard_gamma(self.concentration * centre) + 1e-300 * centre
        mix /= mix.sum(axis=1, keepdims=True)
        i, j, a, b = _links(rng, mix, self._sparsity(mix.sum(axis=0)))

        expected = rng.pareto(self.degree_shape, self.nodes) + 1
        expected *= self.intensity * self.nodes / expected.mean()
        blocks = (
            np.where(np.eye(self.communities), 1, self.mixing)
            if self.blocks is None
            else np.asarray(self.blocks, float)
        )
        rates = expected[i] * expected[j] / expected.sum() * blocks[a, b]
        require(
            rates.sum() < 3e8,
            "The expected number of tracks",
            "under 300 million: lower nodes or intensity",
            int(rates.sum()),
        )
        counts = rng.poisson(rates)
        i, j, a, b = (np.repeat(column, counts) for column in (i, j, a, b))
        if not len(i):
            raise InputError("These blockmodel settings gave no tracks. Raise nodes, intensity or sparsity.")

        held = 1 + rng.poisson(np.r_[np.full(self.communities - 1, self.background_meetings), self.meetings] - 1)
        host = np.where(rng.random(len(i)) < 0.5, a, b)
        when = rng.random(held.sum())[(held.cumsum() - held)[host] + rng.integers(held[host])]
        span = seconds(self.span, "span")
        time, arrival = (
            START + ((when + rng.normal(0, self.jitter, len(i))) * span * 1e3).astype("m8[ms]") for _ in "ta"
        )
        flip = rng.random(len(i)) < 0.5
        frame = pd.DataFrame(
            {"source": np.where(flip, j, i), "target": np.where(flip, i, j), "time": time, "arrival": arrival},
            copy=False,
        )
        for column in ("time", "arrival"):
            frame[column] = frame[column].dt.tz_localize("UTC")

        covert = lifestyle >= background
        truth = pd.DataFrame(
            {"id": np.arange(self.nodes), "group": np.where(covert, "covert", "background"), "lifestyle": lifestyle}
        )
        inside = np.flatnonzero(covert[i] & covert[j] & (a == self.communities - 1) & (a == b))
        row = rng.choice(inside) if len(inside) else None
        return Simulation(frame, truth, None if row is None else Cue(int(frame["source"][row]), frame["time"][row]))

    def _profiles(self) -> np.ndarray:
        if self.profiles is not None:
            given = np.asarray(self.profiles, float)
            return given / given.sum(axis=1, keepdims=True)
        others = self.communities - 1
        falling = 1 / np.arange(1, others + 1) ** 2
        rows = [np.r_[np.roll(falling, shift) / falling.sum(), 0] for shift in range(self.lifestyles - 2)]
        for spread in (np.ones(others), np.arange(others) < 2):
            rows.append(np.r_[(1 - self.covert_focus) * spread / spread.sum(), self.covert_focus])
        return np.array(rows)

    def _sparsity(self, sizes: np.ndarray) -> np.ndarray:
        sizes = sizes.clip(2)
        default = np.where(np.eye(self.communities), np.log(sizes) / sizes, np.log(self.nodes) / self.nodes)
        sparsity = default if self.sparsity is None else np.array(self.sparsity, float)
        sparsity[-1, -1] *= self.activity
        return sparsity.clip(max=SUREST_LINK)


def _links(rng: np.random.Generator, mix: np.ndarray, sparsity: np.ndarray) -> tuple[np.ndarray, ...]:
    """The linked pairs i < j, and the community that each acts in.

    A pair is linked with probability p = mix_i' S mix_j. Candidates arrive at a Poisson rate c * p, block by
    block; keeping a pair that has any with probability p / (1 - exp(-c * p)) then gives exactly p.
    """
    size, count = mix.shape
    totals, running = mix.sum(axis=0), np.cumsum(mix.T, axis=1)
    surest = max(sparsity.max(), 1e-12)
    boost = -np.log1p(-surest) / surest
    rates = boost * sparsity * np.outer(totals, totals) / 2
    require(
        rates.sum() < 2e8,
        "The expected number of linked pairs",
        "under 200 million: lower nodes or sparsity",
        int(rates.sum()),
    )
    a, b = np.divmod(rng.permutation(np.repeat(np.arange(count**2, dtype=np.int32), rng.poisson(rates).ravel())), count)
    i, j = np.empty((2, len(a)), np.int64)
    for nodes, communities in ((i, a), (j, b)):
        for k in range(count):
            at = np.flatnonzero(communities == k)
            nodes[at] = rng.permutation(np.searchsorted(running[k], np.sort(rng.random(len(at))) * running[k, -1]))
    i, j, a, b = np.minimum(i, j), np.maximum(i, j), np.where(i < j, a, b), np.where(i < j, b, a)
    first = np.unique(i * size + j, return_index=True)[1]
    first = first[i[first] != j[first]]
    reach = mix @ sparsity
    chance = np.concatenate(
        [np.einsum("pk,pk->p", reach[i[part]], mix[j[part]]) for part in np.array_split(first, len(first) // 2**20 + 1)]
    )
    kept = first[rng.random(len(first)) * -np.expm1(-boost * chance) < chance]
    return i[kept], j[kept], a[kept], b[kept]
