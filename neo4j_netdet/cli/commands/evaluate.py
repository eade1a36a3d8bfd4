"""netdet evaluate."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ...drafts import check_writable, replacing
from ...model.errors import InputError, require, require_count
from .. import flags
from ..console import connection, tell
from .simulate import add_model, model_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ...model.tracks import Tracks

# Trials, unless --trials is given.
SIMULATED_TRIALS = 100
LABELLED_TRIALS = 24
FIGURE_TRIALS = 1000


def add_flags(parser: ArgumentParser) -> None:
    flags.add_format(parser)
    flags.add_connection(parser)
    add = parser.add_argument
    add("--trials", type=int, help="how many (default: 100 simulated, 24 on your data, 1,000 for --figures)")
    add(
        "--detector",
        action="append",
        help="repeat for several: sttp, sttp-paper, pagerank, pagerank-degree, "
        "modularity, modularity-l1, modularity-cued, fiedler",
    )
    add("--false-alarm-rate", type=float, default=0.1, help="where to read the detection rate (default: %(default)s)")
    add("--truth", "--labels", metavar="FILE", help="your labels: a table with the columns id and group")
    add("--truth-property", metavar="NAME", help="or the node property that holds each member's group")
    add("--known", type=int, default=1, help="members given as cues in each trial on your data (default: 1)")
    add("--plot", metavar="FILE", help="save the ROC curves as a picture")
    add("--figures", metavar="FOLDER", type=Path, help="draw the paper's two figures into this folder")
    flags.add_spread(parser)
    add_model(parser)
    flags.add_groups(parser, ("shape", "file", "time"), "communities")


def run(args: Namespace) -> None:
    """Draw the paper's figures, or compare detectors on the user's labelled data, or else on simulated graphs."""
    from ...evaluation import paper, trials
    from ..tables import show

    require_count("trials", args.trials)
    model = model_of(args)
    options = trials.TrialOptions(
        false_alarm_rate=args.false_alarm_rate, seed=args.seed, workers=args.workers, scheduler=args.scheduler
    )
    if args.detector:
        options["detectors"] = args.detector
    if args.plot:
        require(Path(args.plot).suffix in (".png", ".svg", ".pdf"), "--plot", "a .png, .svg or .pdf file", args.plot)
        check_writable(args.plot)
    if args.figures:
        args.figures.mkdir(parents=True, exist_ok=True)
        figures, table = paper.papers_figures(model, args.trials or FIGURE_TRIALS, **options)
        for name, figure in figures.items():
            _save(figure, args.figures / f"{name}.png")
        show(table, args.format)
        return
    if flags.job_options(args) or args.truth or args.truth_property:
        evaluation = trials.evaluate(*_labelled(args), args.trials or LABELLED_TRIALS, cues=args.known, **options)
    else:
        evaluation = trials.monte_carlo(model, args.trials or SIMULATED_TRIALS, **options)
    tell(*evaluation.notes)
    if args.plot:
        _save(evaluation.plot(), Path(args.plot))
    show(evaluation.table, args.format)


def _labelled(args: Namespace) -> tuple["Tracks", "pd.Series"]:
    """The user's tracks, and each member's group."""
    from ...jobs.job import Job
    from ...jobs.labelled import read_labelled

    job = Job.of(flags.job_options(args) | {"detector": "communities"})
    if bool(args.truth) == bool(args.truth_property) or (args.truth_property and args.job_file):
        raise InputError(
            "Say who the members are: --truth FILE (columns id and group), or for Neo4j --truth-property NAME."
        )
    with connection(args) as connect:
        tracks, groups = read_labelled(job, connect, args.truth, args.truth_property)
    tell(*tracks.notes)
    return tracks, groups


def _save(figure: "Figure", path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)
    tell(f"Saved {path}.")
