import shlex
import shutil
from pathlib import Path

import pytest
from support import DATA, run


@pytest.fixture
def case(tmp_path):
    """Copies a case into this folder, and runs its first `steps`. Returns what each printed."""

    def play(name, steps=None):
        shutil.copytree(DATA / "verdicts" / name, tmp_path, dirs_exist_ok=True)
        # The orbits play no part here, and their budgets would take most of the time.
        for settings in tmp_path.glob("*/spacecraft.toml"):
            settings.write_text(settings.read_text("utf-8").replace("modes = [", "# ["), "utf-8")
        lines = [line for line in Path("steps.sh").read_text().splitlines() if line[:5] == "mpcc "]
        return [run(*shlex.split(line)[1:]) for line in lines[:steps]]

    return play
