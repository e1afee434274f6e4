"""Folders that stand beside the package in a checkout and inside it in a wheel."""

from pathlib import Path
from typing import Literal


def shipped_folder(name: Literal["migrations", "reports"]) -> Path:
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name
