"""What a picture is made of. Lengths are in pixels at the picture's own scale, and y runs down."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

# The largest picture. Shrunk into a pane of 620 by 560, its text is still over 10 pixels high.
MOST_WIDTH = 730
MOST_HEIGHT = 660
LEAST_WIDTH = 600  # a small picture gets a wider frame, so that it is not blown up
LEAST_HEIGHT = 160
MARGIN = 8
SAMPLES = 200  # points on each curve of a line, where it is tested for crossing a label
HEAD_WIDTH = 2.6  # from an arrowhead's axis to its corner, beyond half the line's width

Point = tuple[float, float]
Size = tuple[float, float]


class Line(NamedTuple):
    """A line of text, and the width that it is held to. A `minor` one is paler."""

    text: str
    width: float
    minor: bool = False


class Card(NamedTuple):
    """A node: a box with its mark and its label inside."""

    lines: list[Line]
    size: Size


@dataclass(frozen=True)
class Arrow:
    """A link between two nodes. `title` shows under the pointer, and `kind` is its class in picture.css."""

    source: int
    target: int
    title: str
    width: float
    kind: str = ""
    head: bool = True  # at the target
    tail: bool = False  # a second head, at the source
    label: Line | None = None


@dataclass(frozen=True)
class Course:
    """Where an arrow runs: cubic Bezier points from source to target, the tips of its heads, and its label's centre."""

    points: list[Point]
    head: Point | None = None
    tail: Point | None = None
    label: Point | None = None

    @property
    def path(self) -> str:
        """The line, in SVG's notation."""
        return f"M{_spelled(self.points[:1])}C{_spelled(self.points[1:])}"

    def samples(self) -> np.ndarray:
        """Points all along the line, and the tips of its heads."""
        t = np.linspace(0, 1, SAMPLES)[:, None]
        weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
        curves = [weights @ np.array(self.points[start : start + 4]) for start in range(0, len(self.points) - 1, 3)]
        return np.vstack([*curves, *filter(None, (self.head, self.tail))])

    def heads(self, line_width: float) -> str:
        """The arrowheads, in SVG's notation."""
        ends = [(self.points[-1], self.head), (self.points[0], self.tail)]
        return "".join(_triangle(base, tip, HEAD_WIDTH + line_width / 2) for base, tip in ends if tip)


@dataclass(frozen=True)
class Layout:
    """Each node's centre and each arrow's course, within a box whose top left corner is at (0, 0)."""

    size: Size
    centres: dict[int, Point]
    courses: list[Course]
    is_plain: bool = False  # whether it was made without Graphviz

    @property
    def excess(self) -> float:
        """How many times too large it is; at most 1 if it fits."""
        width, height = self.size
        return max(width / (MOST_WIDTH - 2 * MARGIN), height / (MOST_HEIGHT - 2 * MARGIN))

    @property
    def frame(self) -> list[int]:
        """The SVG's viewBox, with the layout in its middle."""
        size = np.array(self.size)
        framed = np.maximum(size + 2 * MARGIN, (LEAST_WIDTH, LEAST_HEIGHT))
        return np.r_[(size - framed) / 2, framed].round().astype(int).tolist()


@dataclass(frozen=True)
class Drawing:
    """A whole picture. `key` explains its lines, and `left_out` says what it does not show."""

    cards: dict[int, Card]
    arrows: list[Arrow]
    layout: Layout
    key: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def _triangle(base: Point, tip: Point, half_width: float) -> str:
    along = np.subtract(tip, base)
    across = along[::-1] * (1, -1) * half_width / (np.hypot(*along) or 1)
    return f"M{_spelled([tip, tuple(base + across), tuple(base - across)])}Z"


def _spelled(points: list[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
