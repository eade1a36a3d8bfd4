"""Graphviz, which places boxes and routes arrows round them.

It is given numbers and sizes, and never any text. So it loads no font, and nothing that a user wrote can upset it.
"""

import threading
from collections.abc import Mapping, Sequence
from importlib.util import find_spec

from .drawing import Arrow, Course, Layout, Point, Size

POINTS_PER_INCH = 72  # a point is one of our pixels; sizes are given in inches
LABEL_HEIGHT = 16
LABEL_PADDING = 8  # across
ARROW_SIZE = 0.8  # times 10 pixels
# Graphviz keeps its state in globals, so only one thread may use it at a time.
LOCK = threading.Lock()


def is_installed() -> bool:
    """It has no wheel for Intel Macs."""
    return find_spec("pygraphviz") is not None


def lay_out(
    program: str,
    sizes: Mapping[int, Size],
    arrows: Sequence[Arrow],
    centres: Mapping[int, Point] | None = None,
    **settings: str | float,
) -> Layout:
    """Run one of Graphviz's programs, with some of its graph attributes. "nop2" keeps the `centres` that it gets."""
    import pygraphviz

    with LOCK:
        graph = pygraphviz.AGraph(directed=True, strict=False)
        try:
            graph.graph_attr.update(settings)
            graph.node_attr.update(shape="box", fixedsize="true", label="")
            for number, (width, height) in sizes.items():
                place = {"pos": f"{centres[number][0]},{-centres[number][1]}"} if centres else {}
                graph.add_node(number, width=width / POINTS_PER_INCH, height=height / POINTS_PER_INCH, **place)
            for key, arrow in enumerate(arrows):
                graph.add_edge(arrow.source, arrow.target, str(key), **_attributes(arrow))
            graph.layout(program)
            bounds = graph.graph_attr["bb"]
            places = {number: graph.get_node(number).attr["pos"] for number in sizes}
            edges = [graph.get_edge(arrow.source, arrow.target, str(key)) for key, arrow in enumerate(arrows)]
            splines = [(edge.attr["pos"], edge.attr["lp"]) for edge in edges]
        finally:
            graph.close()
    left, bottom, right, top = map(float, bounds.split(","))
    corner = (left, top)
    placed = {number: _point(place, corner) for number, place in places.items()}
    courses = [
        _course(spline, label, corner) if spline else straight(arrow, sizes, placed)
        for arrow, (spline, label) in zip(arrows, splines, strict=True)
    ]
    return Layout((right - left, top - bottom), placed, courses)


def straight(arrow: Arrow, sizes: Mapping[int, Size], centres: Mapping[int, Point]) -> Course:
    """The course of an arrow that was not routed: from the rim of one box to that of the other."""
    tail, start = _leaving(centres[arrow.source], sizes[arrow.source], centres[arrow.target])
    head, end = _leaving(centres[arrow.target], sizes[arrow.target], centres[arrow.source])
    start = start if arrow.tail else tail
    end = end if arrow.head else head
    return Course([start, start, end, end], head if arrow.head else None, tail if arrow.tail else None)


def _leaving(centre: Point, size: Size, towards: Point) -> tuple[Point, Point]:
    """Where a straight line leaves a box, and the point an arrowhead's length further on."""
    across = towards[0] - centre[0]
    down = towards[1] - centre[1]
    to_rim = 1 / max(2 * abs(across) / size[0], 2 * abs(down) / size[1])
    to_base = to_rim + 10 * ARROW_SIZE / (across**2 + down**2) ** 0.5
    rim, base = ((centre[0] + share * across, centre[1] + share * down) for share in (to_rim, to_base))
    return rim, base


def _attributes(arrow: Arrow) -> dict[str, str | float]:
    """An edge's heads, and an empty table that keeps room for its label."""
    direction = "both" if arrow.tail else "forward" if arrow.head else "none"
    attributes: dict[str, str | float] = {"dir": direction, "arrowsize": ARROW_SIZE, "weight": round(arrow.width)}
    if arrow.label:
        size = f'WIDTH="{round(arrow.label.width) + LABEL_PADDING}" HEIGHT="{LABEL_HEIGHT}"'
        attributes["label"] = f'<<TABLE BORDER="0" FIXEDSIZE="TRUE" {size}><TR><TD></TD></TR></TABLE>>'
    return attributes


def _course(spline: str, label: str | None, corner: Point) -> Course:
    """From an edge's `pos`, in which the tips of its heads are marked "s," and "e,"; and its `lp`."""
    words = spline.replace("\\\n", "").split()
    tips = {word[0]: _point(word[2:], corner) for word in words if word[0] in "se"}
    points = [_point(word, corner) for word in words if word[0] not in "se"]
    return Course(points, tips.get("e"), tips.get("s"), _point(label, corner) if label else None)


def _point(text: str, corner: Point) -> Point:
    """Graphviz's y runs up."""
    x, y = map(float, text.split(","))
    return round(x - corner[0], 1), round(corner[1] - y, 1)
