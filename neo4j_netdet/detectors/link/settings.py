"""The settings of a link."""

from dataclasses import dataclass
from typing import TypedDict

from ...model.errors import require, require_count

MOST_ROUTES = 20
MOST_HOPS = 10


class LinkOptions(TypedDict, total=False):
    """The keywords of `link`."""

    routes: int | None
    hops: int | None
    hub_size: int | None
    budget: int | None


@dataclass(frozen=True)
class LinkSettings:
    """How many routes to give, how long they may be, and how much to read for them."""

    routes: int = 3
    hops: int = 4
    hub_size: int = 5000
    budget: int = 200_000

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_count(name, value)
        require(self.routes <= MOST_ROUTES, "routes", f"at most {MOST_ROUTES}", self.routes)
        require(self.hops <= MOST_HOPS, "hops", f"at most {MOST_HOPS}", self.hops)
