"""Seeded results with awkward names, and a browser's own measurement of a picture."""

import numpy as np
import pandas as pd

import neo4j_netdet as nd

SPELLINGS = {
    "short": lambda node: f"n{node}",
    "banks": lambda node: f"The Worldwide Merchant Bank of Branch {node} and the Outer Islands, Limited",
    "wallets": lambda node: f"0x{'ab' * 10}{node:04x}{'cd' * 8}",
    "wide": lambda node: f"中国工商银行股份有限公司第{node}分行营业部" if node % 2 else f"{'W' * 14}{node}",
}
# All that is wrong with the page's picture, in words. Every length is in pixels on the screen.
FAULTS = """() => {
  const svg = document.querySelector("svg.graph"), faults = [], frame = svg.getBoundingClientRect();
  const onScreen = (element, point) => new DOMPoint(point.x, point.y).matrixTransform(element.getScreenCTM());
  const boxOf = (element) => {
    const box = element.getBBox(), { x: left, y: top } = onScreen(element, box);
    const { x: right, y: bottom } = onScreen(element, { x: box.x + box.width, y: box.y + box.height });
    return { left, top, right, bottom, name: element.textContent || element.parentNode.ariaLabel };
  };
  const all = (selector) => [...svg.querySelectorAll(selector)];
  const meet = (a, b, slack) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > slack
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > slack;
  const holds = (a, b) => a.left <= b.left + 1 && a.top <= b.top + 1
    && b.right <= a.right + 1 && b.bottom <= a.bottom + 1;
  const boxes = all(".card, .sum").map(boxOf);
  boxes.forEach((box, place) => {
    if (!holds(frame, box)) faults.push(`${box.name} is outside the frame`);
    for (const other of boxes.slice(0, place))
      if (meet(box, other, 0)) faults.push(`${box.name} overlaps ${other.name}`);
  });
  for (const text of all(".node text")) {
    if (!holds(boxOf(text.parentNode.querySelector(".card")), boxOf(text))) faults.push(`${text.textContent} spills`);
    if (meet(boxOf(text.parentNode.querySelector(".mark")), boxOf(text), 0))
      faults.push(`${text.textContent} is on its mark`);
  }
  for (const line of all(".line")) {
    for (let along = 0; along < line.getTotalLength(); along += 3) {
      const { x, y } = onScreen(line, line.getPointAtLength(along));
      const crossed = boxes.find((box) => box.left + 1.5 < x && x < box.right - 1.5
        && box.top + 1.5 < y && y < box.bottom - 1.5);
      if (crossed) faults.push(`line ${line.parentNode.dataset.ends} crosses ${crossed.name}`);
      if (!holds(frame, { left: x, right: x, top: y, bottom: y })) faults.push("a line leaves the frame");
    }
  }
  const size = parseFloat(getComputedStyle(svg.querySelector("text")).fontSize) * svg.getScreenCTM().a;
  if (size < 10) faults.push(`text is ${size} pixels high`);
  return [...new Set(faults)];
}"""


def payments(seed, spelling="short", nodes=150, ring=12):
    """Payments at random, and meetings at which the first few nodes pay each other."""
    random = np.random.default_rng(seed)
    ends = np.r_[random.integers(nodes, size=(5 * nodes, 2)), random.integers(ring, size=(10 * ring, 2))]
    time = np.r_[random.uniform(0, 1e6, 5 * nodes), random.choice([2e5, 5e5, 8e5], 10 * ring)]
    frame = pd.DataFrame(ends, columns=["source", "target"]).map(SPELLINGS[spelling])
    frame["time"] = time + random.uniform(0, 600, len(time))
    frame["amount"] = random.lognormal(6, 1, len(time)).round(2)
    return frame[frame["source"] != frame["target"]]


def tracks_of(frame):
    return nd.Tracks.from_frame(frame, weight="amount")


def searched(seed, spelling="short"):
    return nd.sttp(tracks_of(payments(seed, spelling)), [SPELLINGS[spelling](node) for node in range(3)])


def traced(seed, spelling="short"):
    return nd.trace(tracks_of(payments(seed, spelling)), SPELLINGS[spelling](20), backward=bool(seed % 2))
