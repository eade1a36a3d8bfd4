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

START = np.datetime64("2025-01-01T00:00:00", "ns")  # of every simulation's span
SUREST_LINK = 0.999  # the largest entry of S; a certain link would need an endless rate of candidates
LONGEST_SPAN = 3e9  # seconds, or about 95 years
MOST_TRACKS = 3e8  # expected in one draw
MOST_PAIRS = 2e8  # linked pairs, likewise
PAIRS_AT_ONCE = 2**20  # whose chances are worked out in one step, to bound the memory


@dataclass(frozen=True, eq=False)
class Simulation:
    """One draw from the blockmodel: its tracks, who is covert, and a cue."""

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
    """The paper's generator of graphs with a covert group. See "The blockmodel" in docs/evaluation.md.

    Nodes i and j, acting in communities a and b, interact Poisson(I * l_i * l_j / sum(l) * B_ab) times.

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
            for name in names.split():
                value = getattr(self, name)
                require(isinstance(value, Real) and np.isfinite(float(value)) and holds(value), name, rule, value)
        require(seconds(self.span, "span") < LONGEST_SPAN, "span", "under 95 years", self.span)
        square = (self.communities, self.communities)
        _check_array("profiles", self.profiles, (self.lifestyles, self.communities))
        _check_array("shares", self.shares, (self.lifestyles,))
        _check_array("sparsity", self.sparsity, square)
        _check_array("blocks", self.blocks, square)

    def draw(self, seed: int | np.random.SeedSequence = 0) -> Simulation:
        """One graph. The cost is linear in its tracks: pairs that do not interact are never formed."""
        if not isinstance(seed, np.random.SeedSequence):
            require_count("seed", seed, 0)
        rng = np.random.default_rng(seed)
        lifestyle = self._draw_lifestyles(rng)
        mix = self._draw_mixes(rng, lifestyle)
        i, j, a, b = _links(rng, mix, self._sparsity(mix.sum(axis=0)))

        counts = self._draw_counts(rng, i, j, a, b)
        i = np.repeat(i, counts)
        j = np.repeat(j, counts)
        a = np.repeat(a, counts)
        b = np.repeat(b, counts)
        if not len(i):
            raise InputError("These blockmodel settings gave no dealings. Raise nodes, intensity or sparsity.")

        meeting = self._draw_meetings(rng, a, b)
        time = self._draw_times(rng, meeting)
        arrival = self._draw_times(rng, meeting)
        flip = rng.random(len(i)) < 0.5
        frame = pd.DataFrame(
            {"source": np.where(flip, j, i), "target": np.where(flip, i, j), "time": time, "arrival": arrival},
            copy=False,
        )
        for column in ("time", "arrival"):
            frame[column] = frame[column].dt.tz_localize("UTC")

        covert = lifestyle >= self.lifestyles - 2
        truth = pd.DataFrame(
            {"id": np.arange(self.nodes), "group": np.where(covert, "covert", "background"), "lifestyle": lifestyle}
        )
        covert_tracks = np.flatnonzero(covert[i] & covert[j] & (a == self.communities - 1) & (a == b))
        if not len(covert_tracks):
            return Simulation(frame, truth, None)
        row = rng.choice(covert_tracks)
        return Simulation(frame, truth, Cue(int(frame["source"][row]), frame["time"][row]))

    def _draw_lifestyles(self, rng: np.random.Generator) -> np.ndarray:
        """Each node's lifestyle. By default the two covert ones split `covert_share`, and the others the rest."""
        if self.shares is None:
            background = self.lifestyles - 2
            shares = np.r_[np.full(background, (1 - self.covert_share) / background), [self.covert_share / 2] * 2]
        else:
            shares = np.asarray(self.shares, float)
        return rng.choice(self.lifestyles, self.nodes, p=shares / shares.sum())

    def _draw_mixes(self, rng: np.random.Generator, lifestyle: np.ndarray) -> np.ndarray:
        """Each node's shares of the communities: Dirichlet(concentration * its lifestyle's row of X)."""
        centre = self._profiles()[lifestyle]
        mix = rng.standard_gamma(self.concentration * centre) + 1e-300 * centre  # so that no row is all zero
        mix /= mix.sum(axis=1, keepdims=True)
        return mix

    def _draw_counts(
        self, rng: np.random.Generator, i: np.ndarray, j: np.ndarray, a: np.ndarray, b: np.ndarray
    ) -> np.ndarray:
        """How often each linked pair interacts: Poisson(l_i * l_j / sum(l) * B_ab), with l drawn from a Pareto."""
        expected = rng.pareto(self.degree_shape, self.nodes) + 1
        expected *= self.intensity * self.nodes / expected.mean()
        if self.blocks is None:
            blocks = np.where(np.eye(self.communities), 1, self.mixing)
        else:
            blocks = np.asarray(self.blocks, float)
        rates = expected[i] * expected[j] / expected.sum() * blocks[a, b]
        total = rates.sum()
        rule = "under 300 million: lower nodes or intensity"
        require(total < MOST_TRACKS, "The expected number of dealings", rule, int(total))
        return rng.poisson(rates)

    def _draw_meetings(self, rng: np.random.Generator, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The time of each interaction's meeting, as a share of the span.

        A community holds 1 + Poisson(its expected meetings - 1), at uniform times. Either end's community may host.
        """
        expected = np.r_[np.full(self.communities - 1, self.background_meetings), self.meetings]
        held = 1 + rng.poisson(expected - 1)
        host = np.where(rng.random(len(a)) < 0.5, a, b)
        meeting_times = rng.random(held.sum())
        first_meeting = held.cumsum() - held
        return meeting_times[first_meeting[host] + rng.integers(held[host])]

    def _draw_times(self, rng: np.random.Generator, meeting: np.ndarray) -> np.ndarray:
        """When one end comes to each meeting: its time plus Normal(0, jitter), to the millisecond."""
        share = meeting + rng.normal(0, self.jitter, len(meeting))
        milliseconds = share * seconds(self.span, "span") * 1e3
        return START + milliseconds.astype("m8[ms]")

    def _profiles(self) -> np.ndarray:
        """X: each lifestyle's mean shares of the communities."""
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
        """S: the chance of a link between each two communities, given their expected sizes."""
        sizes = sizes.clip(2)
        default = np.where(np.eye(self.communities), np.log(sizes) / sizes, np.log(self.nodes) / self.nodes)
        sparsity = default if self.sparsity is None else np.array(self.sparsity, float)
        sparsity[-1, -1] *= self.activity
        return sparsity.clip(max=SUREST_LINK)


def _check_array(name: str, given: ArrayLike | None, shape: tuple[int, ...]) -> None:
    """Refuse an array of the user's that cannot play its part in the model."""
    if given is None:
        return
    matrix = np.asarray(given, float)
    fits = matrix.shape == shape and np.isfinite(matrix).all() and (matrix >= 0).all()
    require(fits, name, f"an array of shape {shape} with no negative entry", given)
    if name == "sparsity":
        sound = np.allclose(matrix, matrix.T) and matrix.max() <= 1
    elif name == "blocks":
        sound = np.allclose(matrix, matrix.T)
    else:
        sound = bool(np.all(matrix.sum(axis=-1) > 0))
    require(sound, name, "symmetric (S, B), within 1 (S), and not all zero in a row", given)


def _links(rng: np.random.Generator, mix: np.ndarray, sparsity: np.ndarray) -> tuple[np.ndarray, ...]:
    """The linked pairs i < j, and the community that each acts in.

    A pair is linked with probability p = mix_i' S mix_j. Candidates arrive at a Poisson rate c * p, block by
    block; keeping a pair that has any with probability p / (1 - exp(-c * p)) then gives exactly p.
    """
    size, count = mix.shape
    totals = mix.sum(axis=0)
    surest = max(sparsity.max(), 1e-12)
    boost = -np.log1p(-surest) / surest  # c
    rates = boost * sparsity * np.outer(totals, totals) / 2
    rule = "under 200 million: lower nodes or sparsity"
    require(rates.sum() < MOST_PAIRS, "The expected number of linked pairs", rule, int(rates.sum()))

    # The candidates: first the two communities of each, then a node from either.
    per_block = rng.poisson(rates).ravel()
    block = rng.permutation(np.repeat(np.arange(count**2, dtype=np.int32), per_block))
    a, b = np.divmod(block, count)
    running = np.cumsum(mix.T, axis=1)
    i = _draw_nodes(rng, running, a)
    j = _draw_nodes(rng, running, b)
    in_order = i < j
    a, b = np.where(in_order, a, b), np.where(in_order, b, a)
    i, j = np.minimum(i, j), np.maximum(i, j)

    _, first = np.unique(i * size + j, return_index=True)
    first = first[i[first] != j[first]]
    reach = mix @ sparsity
    parts = np.array_split(first, len(first) // PAIRS_AT_ONCE + 1)
    chance = np.concatenate([np.einsum("pk,pk->p", reach[i[part]], mix[j[part]]) for part in parts])
    chance_of_any = -np.expm1(-boost * chance)
    kept = first[rng.random(len(first)) * chance_of_any < chance]
    return i[kept], j[kept], a[kept], b[kept]


def _draw_nodes(rng: np.random.Generator, running: np.ndarray, communities: np.ndarray) -> np.ndarray:
    """A node from each of these communities, in proportion to its share. `running` has each one's cumulative shares."""
    nodes = np.empty(len(communities), np.int64)
    for community, cumulative in enumerate(running):
        at = np.flatnonzero(communities == community)
        points = np.sort(rng.random(len(at))) * cumulative[-1]  # sorted, since that speeds the search
        nodes[at] = rng.permutation(np.searchsorted(cumulative, points))
    return nodes
