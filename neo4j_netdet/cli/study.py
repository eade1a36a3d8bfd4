"""netdet simulate | evaluate."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..evaluation import trials
from ..evaluation.blockmodel import Blockmodel
from ..files import cells
from ..files.output import check_writable, replacing, save
from ..files.tables import read_table
from ..jobs import running
from ..jobs.job import Job
from ..model.errors import InputError, require
from ..model.notes import Notes, plural
from .console import database, show, tell
from .parser import MODEL, job_options

# The paper's two figures: in each, two settings of the covert community.
FIGURES: dict[str, dict[str, dict[str, Any]]] = {
    "coordination": {"1.5 meetings": {"meetings": 1.5, "activity": 1}, "20 meetings": {"meetings": 20, "activity": 1}},
    "activity": {"activity 2": {"meetings": 20, "activity": 2}, "activity 1": {"meetings": 20, "activity": 1}},
}


def _model(args: Namespace) -> Blockmodel:
    return Blockmodel(**{name: value for name in MODEL if (value := getattr(args, name)) is not None})


def simulate(args: Namespace) -> None:
    path = args.output or args.path
    if not (path or args.load):
        raise InputError("Say where the graph goes: name a file, such as tracks.csv, or give --load.")
    truth = args.truth or (path and Path(path).with_name(Path(path).name.partition(".")[0] + "-truth.csv"))
    if path:
        check_writable(path)
        check_writable(truth, path)
    drawn = _model(args).draw(args.seed)
    print(
        f"Drew {plural(len(drawn.frame), 'track')} among {plural(len(drawn.truth), 'node')}, "
        f"{len(drawn.members):,} of them covert."
    )
    if drawn.cue:
        print(f"A cue: node {drawn.cue.node} at {drawn.cue.time:%Y-%m-%dT%H:%M:%SZ}.")
    for table, target in ((drawn.frame, path), (drawn.truth, truth)):
        if target:
            save(table, target)
            print(f"Saved {target}.")
    if args.load:
        from ..database.shapes import Relationships

        into = Relationships(args.type, label=args.label, key=args.key, time="time", arrival="arrival")
        covert = pd.DataFrame({"covert": drawn.truth["group"] == "covert"})
        with database(args) as connect:
            done = connect().load(drawn.tracks, into, covert)
        print(
            f"Loaded {plural(done.relationships_created, 'relationship')} as (:{args.label} "
            f"{{{args.key}, covert}})-[:{args.type} {{time, arrival}}]->()."
        )


def evaluate(args: Namespace) -> None:
    options, model = job_options(args), _model(args)
    how = {
        "false_alarm_rate": args.false_alarm_rate,
        "seed": args.seed,
        "workers": args.workers,
        "scheduler": args.scheduler,
    }
    how |= {name: value for name, value in (("trials", args.trials), ("detectors", args.detector)) if value is not None}
    if args.plot:
        require(Path(args.plot).suffix in (".png", ".svg", ".pdf"), "--plot", "a .png, .svg or .pdf file", args.plot)
        check_writable(args.plot)
    if args.figures:
        return show(
            _figures(model, args.figures, {"trials": 1000, "detectors": ["sttp-paper", "modularity", "sttp"]} | how),
            args.format,
        )
    if options or args.truth or args.truth_property:
        evaluation = trials.evaluate(
            *_labelled(args, Job.of(options | {"detector": "communities"})), cues=args.known, **how
        )
    else:
        evaluation = trials.monte_carlo(model, **how)
    tell(evaluation.notes)
    if args.plot:
        _save_figure(evaluation.plot(), Path(args.plot))
    return show(evaluation.table, args.format)


def _labelled(args: Namespace, job: Job) -> tuple[Any, pd.Series]:
    if bool(args.truth) == bool(args.truth_property) or (args.truth_property and "file" in job.options):
        raise InputError(
            "Say who the members are: --truth FILE (columns id and group), or for Neo4j --truth-property NAME."
        )
    if args.truth:
        table = read_table(args.truth, ["id", "group"], Notes()).apply(cells.ids)
    with database(args) as connect:
        # The reader brings a node property along in the same way whatever it is for.
        extra = {"prior_property": args.truth_property}
        tracks = (
            running.read_tracks(job)
            if "file" in job.options
            else connect().read(job.source(), **running.database_options(job), **extra)
        )
    tell(tracks.notes)
    if args.truth:
        return tracks, table.set_index("id")["group"]
    assert tracks.details is not None
    return replace(tracks, details=tracks.details.drop(columns="prior")), pd.Series(
        tracks.details["prior"].to_numpy(), tracks.ids
    )


def _figures(model: Blockmodel, folder: Path, how: dict[str, Any]) -> pd.DataFrame:
    from ..report.figures import plot_roc

    folder.mkdir(parents=True, exist_ok=True)
    done: dict[tuple[float, ...], trials.Evaluation] = {}
    for name, settings in FIGURES.items():
        for setting in settings.values():
            if (key := tuple(setting.values())) not in done:
                done[key] = trials.monte_carlo(replace(model, **setting), **how)
        curves = {title: done[tuple(setting.values())] for title, setting in settings.items()}
        _save_figure(
            plot_roc(curves, f"Detection against covert {name}, {how['trials']:,} trials"), folder / f"{name}.png"
        )
    return pd.concat(
        {key: evaluation.table for key, evaluation in done.items()}, names=["meetings", "activity"]
    ).reset_index([0, 1])


def _save_figure(figure: Any, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)
    tell([f"Saved {path}."])
