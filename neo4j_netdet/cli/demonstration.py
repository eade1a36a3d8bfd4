"""The demo's story: simulated calls with a ring hidden in them, and the search for it."""

import numpy as np
import pandas as pd

from ..client import Database
from ..database.read.shapes import Relationships
from ..evaluation.blockmodel import Blockmodel
from ..model.notes import CAUTION
from ..model.tracks import Tracks
from .console import tell
from .tables import show

NAME = "demo"  # of the stored run
CUE = "555-0100"  # the one phone that is known to be in the ring
LEADS = 15  # that are printed
CALLS = Relationships("CALLED", label="Phone", key="number", time="at")
CALL = (
    f"CALL "
    f"netdet.sttp.stream({{label: 'Phone', key: 'number', type: 'CALLED', time: 'at', cues: ['{CUE}'], leads: 20}})\n"
    "YIELD node, rank, score, member, why\nRETURN node, rank, score, member, why"
)


def load_calls(db: Database) -> set[str]:
    """Simulate the calls and load them. Returns the phones that are truly in the ring."""
    model = Blockmodel(nodes=1500, covert_share=0.01, activity=2, intensity=3)
    drawn = model.draw(seed=0)
    assert drawn.cue and isinstance(drawn.cue.node, int)
    numbers = np.array([f"555-{(node - drawn.cue.node) % model.nodes + 100:04d}" for node in range(model.nodes)])
    calls = drawn.frame.assign(source=numbers[drawn.frame["source"]], target=numbers[drawn.frame["target"]])
    ring = set(numbers[drawn.members])
    tell(
        f"Loading {len(calls):,} simulated calls among {model.nodes:,} phones, "
        f"with a ring of {len(ring)} hidden in them..."
    )
    db.load(Tracks.from_frame(calls), CALLS, pd.DataFrame({"holder": _holders(model.nodes)}, numbers))
    return ring


def _holders(count: int) -> list[str]:
    """Something to show beside each number, which is plainly nobody's name."""
    return [f"Subscriber {chr(ord('A') + node % 26)}{node // 26 + 1}" for node in range(count)]


def find_ring(db: Database, ring: set[str]) -> str:
    """Search, store and print. Returns the best lead."""
    tell(f"Searching from one known phone, {CUE}. The first run also compiles the solver...")
    result = db.sttp(CALLS, [CUE], show="holder")
    db.write(result, NAME, labels=True)
    leads = result.leads.iloc[:LEADS].drop(columns=["cue", "standing"])
    print()
    in_ring = leads["id"].isin(ring)
    show(leads.assign(**{"truly in ring": in_ring}))
    print(
        f"\n{in_ring.sum()} of the top {len(leads)} leads are truly "
        f"in the ring, which has {len(ring) - 1} phones besides the cue."
    )
    print(f"{result.verdict}\n{CAUTION}\n")
    return leads["id"].iloc[0]
