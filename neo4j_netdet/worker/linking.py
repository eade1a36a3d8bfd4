"""A link for a call or a request."""

import pandas as pd

from ..database.connection import Connection
from ..detectors.link.result import LinkResult
from ..jobs.linking import LinkJob
from ..jobs.repeating import StoredJob
from ..model.errors import require
from ..model.values import Record
from ..report.connection import CAUTION, route_paragraph
from .submission import Submission
from .yields import frame_columns, one_row, stored_node_columns

MOST_SHARED = 100  # shared contacts that are yielded, and that the JSON holds
NOT_IN_GRAPH = -1  # in place of a node's row


def link_job(submission: Submission) -> LinkJob:
    """The job, with its source from the run or the projection that is named, and from the options given."""
    require(not submission.uncleared, "uncleared", "left out of a link", submission.uncleared)
    run = submission.stored_run()
    stored = StoredJob.of(run, trusted=False) if run else StoredJob()
    projected = submission.config.projected(submission.controls.get("projection"))
    return LinkJob.of(submission.options, stored.options | projected)


def link_record(result: LinkResult) -> Record:
    """What a request records."""
    return {
        "summary": result.headline,
        "explanation": "\n".join(result.sentences),
        "evidence": result.to_json(MOST_SHARED),
        "notes": [*result.notes, *result.limits, CAUTION],
    }


def link_columns(connection: Connection, keys: dict[str, str], result: LinkResult) -> Record:
    """What a call yields. Each node is sent once, and routes and shared contacts name theirs by its row."""
    require(keys, "label and key", "given, so that the routes can be yielded as nodes", None)
    linkage = result.linkage
    shared = [contact.node.id for contact in linkage.shared[:MOST_SHARED]]
    on_routes = [node for route in linkage.routes for node in route.nodes]
    ids = list(dict.fromkeys([linkage.a, linkage.b, *on_routes, *shared]))
    nodes = stored_node_columns(connection, keys, pd.DataFrame({"id": pd.Series(ids, dtype=object)}))
    row_of = {node: row for row, node in enumerate(nodes["id"])}

    routes = frame_columns(result.routes, ["rank", "steps", "cost", "order"])
    routes["nodeRows"] = [[row_of.get(node, NOT_IN_GRAPH) for node in route.nodes] for route in linkage.routes]
    routes["hub"] = [bool(route.hubs) for route in linkage.routes]
    routes["why"] = [" ".join(route_paragraph(linkage, rank, route)) for rank, route in enumerate(linkage.routes, 1)]
    shared_rows = [row_of[node] for node in shared if node in row_of]
    return nodes | routes | one_row(link_record(result) | {"sharedRows": shared_rows})
