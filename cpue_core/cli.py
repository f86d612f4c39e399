"""The `cpue` command. Heavy imports wait until a subcommand needs them."""

import argparse
import gc
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from cpue_core.base.messages import CpueError, SettingPath, readable
from cpue_core.version import __version__

_PRINTED = ["year", "samples", "positives", "nominal", "index", "cv", "lower", "upper", "scaled", "robust_cv"]


def entry() -> int:
    """As a process of its own. Imports make many objects and little garbage, so collecting it only costs time."""
    gc.set_threshold(200_000)
    try:
        return main()
    finally:
        gc.freeze()


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    # The matrices are small, and threads only get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        if options.command == "app":
            from cpue_core.launch import launch

            return launch(options.port, options.shared, options.address, options.no_browser)
        _write(options)
    except CpueError as error:
        _say(f"error: {error}", to_errors=True)
        return 2
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cpue", description="Standardized indices of fish abundance.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    app = commands.add_parser("app", help="open the dashboard")
    app.add_argument("--port", type=int, help="by default 8501, or the next free one")
    app.add_argument("--shared", action="store_true", help="serve other computers, and keep nothing on disk")
    app.add_argument("--address", help="with --shared, the address to listen on; by default all")
    app.add_argument("--no-browser", action="store_true", help="do not open a browser")
    run = commands.add_parser("run", help="run an analysis file and write its tables")
    export = commands.add_parser("export", help="write the tables, assessment inputs, report and R script")
    for command in (run, export):
        command.add_argument("file", type=Path, help="an analysis file (.toml) or a project file (.cpue)")
        command.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
    export.add_argument("--fleet", type=int, help="the Stock Synthesis fleet number")
    export.add_argument("--month", type=float, help="the Stock Synthesis month")
    export.add_argument(
        "--cv",
        metavar="KIND",
        help='the limits to hand over: "reports" (model-based), "robust", or a kind that the analysis asks for',
    )
    return parser


def _write(options: argparse.Namespace) -> None:
    from cpue_core.exports.folder import write_folder
    from cpue_core.exports.regions import gather, table_files
    from cpue_core.exports.tables import index_table
    from cpue_core.models.families import CONFIGURATION_TITLES
    from cpue_core.pipeline import Run
    from cpue_core.work.project_file import open_study

    study = open_study(options.file)
    if options.command == "export":
        from cpue_core.exports.bundle import RECORD_LEVEL_WARNING, export_files

        given: dict[SettingPath, object] = {
            ("export", key): value for key in ("fleet", "month", "cv") if (value := getattr(options, key)) is not None
        }
        output = gather(Run(study).changed(given), export_files)
        output.notes.append(RECORD_LEVEL_WARNING)
    else:
        output = gather(Run(study), table_files)
    write_folder(options.out, output.files, study)
    for note in output.notes:
        _say(f"{'warning' if note.serious else 'note'}: {note.text}", to_errors=True)
    for run in output.runs:
        heading = (run.analysis.name, run.current_part, CONFIGURATION_TITLES[run.chosen.configuration])
        _say(" | ".join(filter(None, heading)))
        _say(
            index_table(run)[_PRINTED].to_string(index=False, na_rep="", float_format=lambda value: readable(value, 4))
        )


def _say(text: str, to_errors: bool = False) -> None:
    """A file's text may hold escape codes, or signs that a Windows console lacks."""
    stream = sys.stderr if to_errors else sys.stdout
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
    print(text.encode(stream.encoding or "utf-8", "replace").decode(stream.encoding or "utf-8"), file=stream)
