"""Writing a set of files so that a failure leaves the folder as it was, and no stale result stays in it."""

import hashlib
import json
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

from cpue_core.base.messages import CpueError
from cpue_core.reading.source import Study
from cpue_core.version import __version__

RECORD = "run.json"


def write_folder(folder: Path, files: Mapping[str, bytes], study: Study) -> None:
    """Also writes a record of the inputs and outputs, by which the next run knows which files are ours."""
    inputs = study.used_files().values()
    on_disk = {source.content.resolve() for source in inputs if isinstance(source.content, Path)}
    record = {
        "version": __version__,
        "inputs": [{"name": source.name, "sha256": source.digest} for source in inputs],
        "outputs": {name: _digest(content) for name, content in files.items()},
    }
    files = {**files, RECORD: json.dumps(record, indent=2).encode()}
    for target in (folder / name for name in files):
        if target.resolve() in on_disk:
            raise CpueError(
                f"{target} is one of the analysis's data files, and would be overwritten. Choose another folder."
            )
        if target.is_dir() or any(parent.is_file() for parent in target.parents):
            raise CpueError(f"{target} cannot be written, as a file or folder of that name is in the way.")
    stale = [path for path in _earlier_outputs(folder, files) if path.resolve() not in on_disk]
    try:
        _replace(folder, files, stale)
    except OSError as error:
        raise CpueError(f"{folder} cannot be written: {error.strerror}. Is one of its files open in Excel?") from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _earlier_outputs(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """What an earlier run wrote here that this one does not, unless someone has edited it since."""
    try:
        outputs = dict(json.loads((folder / RECORD).read_bytes())["outputs"])
    except (OSError, ValueError, KeyError, TypeError):
        return []
    paths = {folder / name: digest for name, digest in outputs.items() if name not in files}
    inside = [path for path in paths if path.resolve().is_relative_to(folder.resolve()) and path.is_file()]
    return [path for path in inside if _digest(path.read_bytes()) == paths[path]]


def _replace(folder: Path, files: Mapping[str, bytes], stale: list[Path]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    # Not mkdtemp: on Windows, files keep its owner-only permissions when they are moved out (CPython issue 128038).
    scratch = folder / f".cpue-{uuid.uuid4().hex}"
    scratch.mkdir()
    moves: list[tuple[Path, Path]] = []
    try:
        for number, content in enumerate(files.values()):
            (scratch / f"new {number}").write_bytes(content)
        targets = [folder / name for name in files]
        plan = [(old, scratch / f"old {number}") for number, old in enumerate(targets + stale) if old.exists()]
        plan += [(scratch / f"new {number}", target) for number, target in enumerate(targets)]
        for source, target in plan:
            target.parent.mkdir(exist_ok=True)
            source.replace(target)
            moves.append((source, target))
    except BaseException:
        for source, target in reversed(moves):
            target.replace(source)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    for parent in {path.parent for path in stale} - {folder}:
        if not any(parent.iterdir()):
            parent.rmdir()
