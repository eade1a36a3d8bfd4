"""The detectors by the names that commands, job files and requests use."""

from .scan.detector import Scan
from .spectral.communities import Communities
from .spectral.fiedler import Fiedler
from .spectral.modularity import Modularity
from .sttp.detector import Sttp
from .trace.detector import Trace

DETECTORS: dict[str, type[Sttp | Modularity | Fiedler | Communities | Trace | Scan]] = {
    "sttp": Sttp,
    "modularity": Modularity,
    "fiedler": Fiedler,
    "communities": Communities,
    "trace": Trace,
    "scan": Scan,
}
