"""Find a small hidden group in a large graph, from one or a few known members.

Names load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .algebra import matrices as matrices
    from .database.client import Database as Database
    from .database.client import connect as connect
    from .database.shapes import Events as Events
    from .database.shapes import Query as Query
    from .database.shapes import Relationships as Relationships
    from .detectors.cases import sttp_many as sttp_many
    from .detectors.communities import communities as communities
    from .detectors.explain import Explanation as Explanation
    from .detectors.fiedler import fiedler as fiedler
    from .detectors.modularity import modularity as modularity
    from .detectors.sttp import SttpResult as SttpResult
    from .detectors.sttp import sttp as sttp
    from .evaluation.blockmodel import Blockmodel as Blockmodel
    from .evaluation.metrics import roc as roc
    from .evaluation.trials import evaluate as evaluate
    from .evaluation.trials import monte_carlo as monte_carlo
    from .files.tracks import read_file as read_file
    from .model.cue import Cue as Cue
    from .model.errors import DatabaseError as DatabaseError
    from .model.errors import InputError as InputError
    from .model.errors import NetdetError as NetdetError
    from .model.errors import NetdetWarning as NetdetWarning
    from .model.results import Result as Result
    from .model.tracks import Tracks as Tracks

_HOMES = {
    name: module
    for module, names in {
        "algebra.matrices": "matrices",
        "database.client": "Database connect",
        "database.shapes": "Events Query Relationships",
        "detectors.cases": "sttp_many",
        "detectors.communities": "communities",
        "detectors.explain": "Explanation",
        "detectors.fiedler": "fiedler",
        "detectors.modularity": "modularity",
        "detectors.sttp": "SttpResult sttp",
        "evaluation.blockmodel": "Blockmodel",
        "evaluation.metrics": "roc",
        "evaluation.trials": "evaluate monte_carlo",
        "files.tracks": "read_file",
        "model.cue": "Cue",
        "model.errors": "DatabaseError InputError NetdetError NetdetWarning",
        "model.results": "Result",
        "model.tracks": "Tracks",
    }.items()
    for name in names.split()
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f".{_HOMES[name]}", __name__)
    return module if name == "matrices" else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
