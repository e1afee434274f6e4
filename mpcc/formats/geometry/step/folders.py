"""Where a model's files are: in its folder on disk, or in a zip. Nothing outside is opened."""

import gzip
import io
import posixpath
import unicodedata
import zipfile
import zlib
from pathlib import Path
from typing import IO

from mpcc.errors import Refused
from mpcc.formats.geometry.step import LARGEST_MODEL, SUFFIXES
from mpcc.formats.geometry.step.part21 import EXPORT_AGAIN
from mpcc.formats.text import File

_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


class Folder:
    """Paths are relative to the model's own folder, with forward slashes. This one is empty."""

    remedy = "Upload the model and the files that it refers to as one .zip"

    def find(self, reference: str, referrer: str) -> str | None:
        """By its path from the file that refers to it, or else by its name alone."""
        reference, here = reference.replace("\\", "/"), posixpath.dirname(referrer)
        name = posixpath.basename(reference)
        for path in (posixpath.join(here, reference), posixpath.join(here, name), name):
            path = posixpath.normpath(path)
            if not path.startswith(("/", "../")) and (found := self._spelled(path)):
                return found
        return None

    def read(self, path: str) -> File:
        raise KeyError(path)

    def _listing(self, folder: str) -> list[str]:
        return []

    def _spelled(self, path: str) -> str | None:
        """Windows, where most models are made, ignores case."""
        found = ""
        for piece in path.split("/"):
            names = self._listing(found)
            alike = (
                [piece] if piece in names else [n for n in names if _folded(n) == _folded(piece)]
            )
            if len(alike) != 1:
                return None
            found = posixpath.join(found, alike[0])
        return found


class OnDisk(Folder):
    remedy = "Put it in the model's folder, or export the model as one file"

    def __init__(self, root: Path) -> None:
        self._root = root.resolve()
        self._listings: dict[str, list[str]] = {}

    def read(self, path: str) -> File:
        where = self._root / path
        if not where.is_file() or not where.resolve().is_relative_to(self._root):
            raise Refused.because(path, "it is not a file within the model's folder", self.remedy)
        require_size(path, where.stat().st_size)
        return File.read(where)

    def _listing(self, folder: str) -> list[str]:
        if folder not in self._listings:
            try:
                self._listings[folder] = [entry.name for entry in (self._root / folder).iterdir()]
            except OSError:
                return []
        return self._listings[folder]


class InZip(Folder):
    remedy = "Add it to the zip, or export the model as one file"

    def __init__(self, file: File) -> None:
        self.models = models_in_zip(file.data)
        if not self.models:
            raise Refused.because(
                file.name, "the zip is damaged, or holds no STEP file", EXPORT_AGAIN
            )
        self._zip = zipfile.ZipFile(io.BytesIO(file.data))
        require_size(file.name, sum(self._zip.getinfo(path).file_size for path in self.models))

    def read(self, path: str) -> File:
        try:
            with self._zip.open(path) as stream:
                return File(Path(path), _bounded(path, stream))
        except (KeyError, *_BAD_ARCHIVE):
            raise Refused.because(
                path, "it cannot be unpacked from the zip", EXPORT_AGAIN
            ) from None

    def _listing(self, folder: str) -> list[str]:
        start = f"{folder}/" if folder else ""
        inside = (path.removeprefix(start) for path in self.models if path.startswith(start))
        return list({path.split("/")[0] for path in inside})


def models_in_zip(data: bytes) -> list[str]:
    try:
        paths = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except _BAD_ARCHIVE:
        return []
    return sorted(p for p in paths if p.lower().endswith(SUFFIXES) and not p.startswith("__MACOSX"))


def unpacked(file: File) -> bytes:
    """A .stpZ is one STEP file, in gzip or in a zip."""
    if file.data.startswith(b"PK\3\4"):
        archive = InZip(file)
        return archive.read(archive.models[0]).data
    if not file.data.startswith(b"\x1f\x8b"):
        return file.data
    try:
        return _bounded(file.name, gzip.GzipFile(fileobj=io.BytesIO(file.data)))
    except _BAD_ARCHIVE:
        raise Refused.because(file.name, "the file is cut off or damaged", EXPORT_AGAIN) from None


def require_size(name: str, size: int) -> None:
    if size > LARGEST_MODEL:
        cause = f"the model is over the limit of {LARGEST_MODEL // 10**6} MB"
        raise Refused.because(name, cause, "Export a simplified model, or an assembly at a time")


def _bounded(name: str, stream: IO[bytes] | gzip.GzipFile) -> bytes:
    data = stream.read(LARGEST_MODEL + 1)
    require_size(name, len(data))
    return data


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
