from . import matrices as matrices
from .database.client import Database as Database
from .database.client import connect as connect
from .database.read.shapes import Events as Events
from .database.read.shapes import Query as Query
from .database.read.shapes import Relationships as Relationships
from .detectors.results import Result as Result
from .detectors.spectral.communities import communities as communities
from .detectors.spectral.fiedler import fiedler as fiedler
from .detectors.spectral.modularity import modularity as modularity
from .detectors.sttp.cases import sttp_many as sttp_many
from .detectors.sttp.detector import sttp as sttp
from .detectors.sttp.result import SttpResult as SttpResult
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
from .model.tracks import Tracks as Tracks
from .report.explanation import Explanation as Explanation

__version__: str
