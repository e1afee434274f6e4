"""Made-up projects: starters for `mpcc new`, and the programme that `mpcc demo` plays out."""

from pathlib import Path

from mpcc.errors import Refused, choices, listed

FOLDER = Path(__file__).parent
EXAMPLES = ("starter", "heron", "spinner", "gravity", "cubesat", "geostationary", "telescope")
_FILES = ("spacecraft.toml", "parts.csv")


def write_example(name: str, folder: Path) -> list[Path]:
    if name not in EXAMPLES:
        raise Refused.because("--example", f"there is no example '{name}'", choices(name, EXAMPLES))
    if there := [each for each in _FILES if (folder / each).exists()]:
        raise Refused.because(
            str(folder), f"it holds {listed(there)} already", "Choose a new folder"
        )
    folder.mkdir(parents=True, exist_ok=True)
    for each in _FILES:
        (folder / each).write_bytes((FOLDER / name / each).read_bytes())
    return [folder / each for each in _FILES]
