"""netdet plugin."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s install PLUGINS_FOLDER"
    parser.add_argument("action", choices=("install",))
    parser.add_argument("folder", type=Path, metavar="PLUGINS_FOLDER", help="the plugins folder of your Neo4j")


def run(args: Namespace) -> None:
    from ...plugin.jar import install

    print(f"Installed {install(args.folder)}.")
    print("Restart Neo4j, and keep 'netdet worker' running as an administrator: it serves the calls.")
