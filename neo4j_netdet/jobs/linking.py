"""A link from options: those of flags, a call or a request, on top of a stored run's or a projection's."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..database import linking
from ..database.read.scope import Scope
from ..detectors.link.detector import link_in_memory
from ..detectors.link.result import LinkResult
from ..detectors.link.settings import LinkSettings
from ..files.tracks import FileSource
from ..model.errors import InputError, require
from ..model.options import pick
from ..model.values import Key, Record
from .checking import checked
from .job import node_keys, source_of
from .options import LINK_SETTINGS, LINK_SOURCE
from .running import Connect


@dataclass(frozen=True)
class LinkJob:
    """Where the tracks are, and how to search them."""

    source: FileSource | Scope
    settings: LinkSettings
    node_keys: dict[str, str]  # the key property of each label, if the options name any
    local: bool | None = None

    @classmethod
    def of(cls, given: Record, inherited: Record) -> "LinkJob":
        """Of the `inherited` options, only those count that say where the tracks are."""
        options = checked(given)
        for name in options:
            if name not in (*LINK_SOURCE, *LINK_SETTINGS):
                raise InputError(f"{name} is not an option of link. Remove it.")
        reading = checked({name: value for name, value in (inherited | options).items() if name in LINK_SOURCE})
        return cls(source_of(reading), pick(LinkSettings, options), node_keys(reading), options.get("local"))

    def run(self, ends: Sequence[Key], connect: Connect) -> LinkResult:
        """Link two nodes."""
        require(len(ends) == 2, "nodes", "the two nodes to link", ends)
        a, b = ends
        if isinstance(self.source, FileSource):
            return link_in_memory(self.source.read(), a, b, self.settings)
        return linking.link(connect(), self.source, a, b, self.settings, self.local)
