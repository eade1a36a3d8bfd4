"""What a file says of its nodes: which kind of thing each is, and its name."""

import numpy as np
import pandas as pd

from ..model.values import TEXT
from . import cells
from .ends import Ends
from .layout import Layout

NAME = "name"  # the heading of the names in a result, and the property in which `load` stores them


def apart_by_kind(ends: Ends, label: str, target_label: str) -> tuple[Ends, pd.DataFrame]:
    """Sources and targets as separate nodes, with ids such as Product:3; and the label and key of each."""
    sources, source_at = np.unique(ends.source, return_inverse=True)
    targets, target_at = np.unique(ends.target, return_inverse=True)
    labels = pd.Series(np.repeat([label, target_label], [len(sources), len(targets)]), dtype=TEXT)
    keys = pd.Series(ends.ids[np.r_[sources, targets]], dtype=TEXT)
    position, ids = pd.factorize(labels + ":" + keys, sort=True)
    details = pd.DataFrame({"label": labels, "key": keys}).set_axis(position).sort_index()
    position = position.astype(np.int32)
    return ends._replace(ids=ids, source=position[source_at], target=position[len(sources) + target_at]), details


def commonest_names(ends: Ends, source_names: pd.Series | None, target_names: pd.Series | None) -> pd.Series:
    """For each node, the name that stands beside it most often. A row with a list of recipients names none of them."""
    row = np.arange(len(ends.source)) if ends.row is None else ends.row
    parts = []
    for nodes, names in ((ends.source, source_names), (ends.target, target_names)):
        if names is not None:
            uses = pd.DataFrame({"row": row, "node": nodes}).drop_duplicates().drop_duplicates("row", keep=False)
            parts.append(uses.assign(name=cells.trimmed(cells.as_cells(names)).array[uses["row"].to_numpy()]))
    uses = pd.concat(parts)
    counts = uses[uses["name"] != ""].groupby(["node", "name"]).size().sort_values(ascending=False, kind="stable")
    commonest = counts.index.to_frame(index=False).drop_duplicates("node").set_index("node")["name"]
    return commonest.reindex(range(len(ends.ids))).astype(TEXT)


def node_details(
    ends: Ends, layout: Layout, kinds: pd.DataFrame | None, names: pd.Series | None
) -> pd.DataFrame | None:
    """The `details` of the tracks, if there are any."""
    if kinds is None and names is None:
        return None
    details = pd.DataFrame({"key": ends.ids}) if kinds is None else kinds.copy()
    if names is not None:
        details["show0"] = names.array
    details.attrs["show"] = [] if names is None else [NAME]
    details.attrs["kinds"] = [layout.label, layout.target_label] if layout.two_kinds else []
    details.attrs["keys"] = layout.node_keys if layout.two_kinds else {}
    return details
