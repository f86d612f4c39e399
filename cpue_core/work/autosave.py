"""Work saved on the user's own computer as it changes. A crash at any moment leaves the last whole state."""

import json
import os
import shutil
import tempfile
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO

from cpue_core.base.messages import CpueError
from cpue_core.reading.source import Source
from cpue_core.work.manifest import MANIFEST, data_files, read_manifest, write_manifest
from cpue_core.work.project import Project


@dataclass(frozen=True)
class SavedWork:
    folder: Path

    @classmethod
    def all_in(cls, home: Path) -> list["SavedWork"]:
        """The latest first."""
        return sorted(
            (cls(path.parent) for path in home.glob(f"*/{MANIFEST}")), key=lambda work: work.saved, reverse=True
        )

    @property
    def saved(self) -> datetime:
        return datetime.fromtimestamp((self.folder / MANIFEST).stat().st_mtime)

    @property
    def name(self) -> str:
        try:
            study = json.loads((self.folder / MANIFEST).read_bytes())["study"]
            return study["analysis"].get("name") or next(iter(study["files"]), "Unnamed work")
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return "Damaged work"

    def save(self, project: Project) -> None:
        """Data goes first and is written once; the manifest that points to it is swapped in last."""
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            wanted = {self.folder / path: source for path, source in data_files(project).items()}
            for path, source in [*wanted.items(), (self.folder / MANIFEST, Source(MANIFEST, write_manifest(project)))]:
                if path not in wanted or not path.exists():
                    with source.open() as content:
                        _write_atomically(path, content)
            for unused in set(self.folder.glob("data/*")) - {path.parent for path in wanted}:
                shutil.rmtree(unused, ignore_errors=True)
        except OSError as error:
            raise CpueError(
                f"Your work cannot be saved in {self.folder}: {error.strerror}. Download a project file."
            ) from None

    def load(self) -> Project:
        try:
            manifest = (self.folder / MANIFEST).read_bytes()
        except OSError as error:
            raise CpueError(f"The saved work cannot be read: {error.strerror}.") from None
        return read_manifest("The saved work", manifest, lambda path: (self.folder / path).read_bytes())

    def forget(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _write_atomically(path: Path, content: IO[bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, scratch = tempfile.mkstemp(dir=path.parent, prefix=".part-")
    try:
        with os.fdopen(descriptor, "wb") as file:
            shutil.copyfileobj(content, file)
            file.flush()
            os.fsync(file.fileno())
        Path(scratch).replace(path)
    finally:
        Path(scratch).unlink(missing_ok=True)
