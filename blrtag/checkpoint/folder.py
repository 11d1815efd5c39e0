"""A checkpoint's files, each written whole or not at all. docs/operators.md describes them.

No batch is ever changed, and no file lists them. So several jobs can share a folder unlocked.
"""

import errno
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..numerics.archive import Archive
from ..numerics.arrays import Array
from ..numerics.scratch import SCRATCH_NAMES, scratch_archive

FORMAT, FORMAT_VERSION = "blrtag checkpoint", 1
# No write takes this long, so an unfinished file of this age was left by a job that was killed.
ABANDONED_SECONDS = 24 * 3600


class DamagedFileError(Exception):
    pass


class Folder:
    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike) or path == "":
            raise TypeError(
                f'checkpoint must be a folder\'s path such as "products", not {path!r}.'
            )
        # Absolute, since the user's operator may change the working directory.
        self.path = Path(path).expanduser().absolute()
        if self.path.exists() and not self.path.is_dir():
            raise NotADirectoryError(f"The checkpoint {self.path} is a file. Name a folder.")
        with self._failure_explained():
            self.path.mkdir(parents=True, exist_ok=True)
        self.require_room(0)

    def names(self, kind: str) -> list[str]:
        """Only our own kind of name, since the folder may hold the user's files too."""
        ours = re.compile(rf"{kind}-(first|[0-9a-f]{{16}})\.npz")
        return sorted(file.name for file in self.path.iterdir() if ours.fullmatch(file.name))

    def require_room(self, nbytes: int) -> None:
        """Raise now if a file of this size could not be written."""
        with self._failure_explained():
            if shutil.disk_usage(self.path).free < nbytes:
                raise OSError(errno.ENOSPC, f"The disk has no room for {nbytes:,} more bytes")
            with tempfile.TemporaryFile(dir=self.path, buffering=0) as file:
                file.write(b"\0")

    def read(self, name: str, members: tuple[str, ...]) -> dict[str, Array]:
        """These arrays of a file. Reading one verifies its checksum."""
        with (self.path / name).open("rb") as file:
            with _damage_named():
                archive = Archive(file)
                if str(archive["format"]) != FORMAT:
                    raise ValueError("something else wrote it")
                version = int(archive["format_version"])
            if version > FORMAT_VERSION:
                raise ValueError(
                    f"{self.path / name} has format version {version}, newer than the "
                    f"{FORMAT_VERSION} that this blrtag reads. Upgrade blrtag."
                )
            with _damage_named():
                return {member: archive[member] for member in members}

    def write(self, name: str, arrays: Mapping[str, Any], exclusive: bool = False) -> bool:
        """Whether the file was written: an exclusive one is not, if its name is taken."""
        members = {"format": FORMAT, "format_version": FORMAT_VERSION, **arrays}
        with self._failure_explained(), scratch_archive(self.path, members) as scratch:
            return _published(scratch, self.path / name, exclusive)

    def tidy(self, damaged: list[str]) -> None:
        """Set damaged files aside, and delete what killed jobs left unfinished."""
        for name in damaged:
            with suppress(OSError):  # Another job may have been quicker.
                (self.path / name).replace(self.path / f"{name}.damaged")
        for scratch in self.path.glob(SCRATCH_NAMES):
            with suppress(OSError):
                if scratch.stat().st_mtime < time.time() - ABANDONED_SECONDS:
                    scratch.unlink()

    @contextmanager
    def _failure_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot write to the checkpoint {self.path}: {error.strerror or error}. What it "
                "holds is kept. Make room or allow writing, or move the folder, and call again.",
            ) from error


def _published(scratch: Path, target: Path, exclusive: bool) -> bool:
    if exclusive:
        with suppress(OSError):  # The name is taken, or the file system has no hard links.
            os.link(scratch, target)
            return True
        if target.exists():
            return False
    scratch.replace(target)
    return True


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # Damage surfaces from zipfile and NumPy as almost any type.
        raise DamagedFileError(str(error) or type(error).__name__) from error
