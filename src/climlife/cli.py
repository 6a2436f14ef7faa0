"""The `climlife` command."""

import argparse
import io
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from climlife.errors import ClimlifeError
from climlife.version import __version__


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="climlife",
        description="What a warming climate does to a life table and its present values.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"climlife {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser(
        "run",
        help="run a study; only what changed is computed",
        usage="climlife run STUDY [TARGET ...] [--out DIR] [--cores N] [other Snakemake options]",
        description="A TARGET is a result file relative to DIR, such as epv.csv. Without one, everything is made. "
        "--dry-run says what would run, and why.",
        allow_abbrev=False,
    )
    run.add_argument("study", type=Path, metavar="STUDY", help="the study file")
    run.add_argument(
        "--out", type=Path, default=Path("results"), metavar="DIR", help="results folder (default: results)"
    )
    run.add_argument("--cores", "-c", metavar="N", help="cores to use (default: all)")
    check = commands.add_parser("check", help="read every input and say how it was understood; compute nothing")
    check.add_argument("study", type=Path, metavar="STUDY", help="the study file")
    init = commands.add_parser("init", help="write a commented study with templates of your own tables")
    init.add_argument("folder", type=Path, metavar="DIR", help="where to write it")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments, others = parser.parse_known_args(argv)
    if others and arguments.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Each command imports only what it needs, which keeps --help and plain mistakes quick.
    try:
        if arguments.command == "run":
            from climlife.pipeline.runner import run_study

            return run_study(
                arguments.study, arguments.out, ["--cores", arguments.cores] * bool(arguments.cores) + others
            )
        if arguments.command == "check":
            from climlife.pipeline.check import check_study

            check_study(arguments.study, print)
            print("The study and its inputs are in order.")
        else:
            from climlife.pipeline.starter import create_study

            study = create_study(arguments.folder)
            print(f"Wrote {study}, with SYNTHETIC tables to replace by your own.")
            print(f"Next: climlife run {shlex.quote(str(study))}")
    except ClimlifeError as error:
        sys.stdout.flush()
        print("\n".join(f"Error: {line}" for line in str(error).splitlines()), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted. Finished stages are kept; give the same command to go on.", file=sys.stderr)
        return 130
    return 0
