"""What one person has typed or uploaded and not yet recorded, kept in files of its own.

It is no part of the record, and the database is never touched for it.
"""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from shutil import rmtree
from typing import Any, Self

from platformdirs import user_state_dir

from mpcc.errors import Refused


@dataclass(frozen=True)
class Unrecorded:
    """One draft: its notes, each of which is JSON, and the files that go with it."""

    folder: Path

    @classmethod
    def of(cls, location: str, owner: str, name: str) -> Self:
        """`location` is the database's. MPCC_DRAFTS names another folder for all drafts."""
        root = os.environ.get("MPCC_DRAFTS") or Path(user_state_dir("mpcc", False), "drafts")
        where = location if "://" in location else os.path.realpath(location)
        return cls(Path(root, hashlib.sha256(ascii((where, owner)).encode()).hexdigest(), name))

    @contextmanager
    def _on_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"the server cannot keep it ({error.strerror})"
            remedy = "Ask whoever runs it for room, and the right to write, in its folder of drafts"
            raise Refused.because("your draft", cause, remedy) from None

    def _write(self, name: str, data: bytes) -> None:
        """Whole or not at all, and for the server's own account alone to read."""
        with self._on_disk():
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as file:
                file.write(data)
            os.replace(file.name, self.folder / name)

    def note(self, name: str) -> Any:
        """None if there is none, or a crash has left it in pieces."""
        with suppress(OSError, ValueError):
            return json.loads((self.folder / f"{name}.json").read_bytes())
        return None

    def keep(self, name: str, value: Any) -> None:
        if value != self.note(name):
            self._write(f"{name}.json", json.dumps(value).encode())

    def keep_file(self, data: bytes) -> str:
        """Returns the digest by which `file` finds it."""
        self._write(digest := hashlib.sha256(data).hexdigest(), data)
        return digest

    def file(self, digest: str) -> bytes | None:
        with suppress(OSError):
            return (self.folder / digest).read_bytes()
        return None

    def discard(self) -> None:
        with self._on_disk(), suppress(FileNotFoundError):
            rmtree(self.folder)
