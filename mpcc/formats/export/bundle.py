"""An export as named files, and writing them without harming what is there."""

from collections.abc import Callable, Mapping
from pathlib import Path

from mpcc.errors import Refused, choices, listed
from mpcc.formats.export import handover
from mpcc.formats.export.stamp import Stamp
from mpcc.formats.export.tables import parts_csv, parts_workbook
from mpcc.formats.export.urdf import as_urdf
from mpcc.formats.geometry.meshes import as_stl
from mpcc.formats.settings_file import SETTINGS_FILE, settings_toml
from mpcc.mass.rollup import RollUp
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Spacecraft

_FROM_RESULTS = {
    "json": handover.as_json,
    "csv": handover.as_csv,
    "matlab": handover.as_matlab,
    "basilisk": handover.as_basilisk,
    "42": handover.as_42,
}
EDITABLE_FORMATS = ("folder", "xlsx")
FORMATS = (*EDITABLE_FORMATS, *_FROM_RESULTS, "urdf")


def project_files(spacecraft: Spacecraft, stamp: Stamp) -> dict[str, str]:
    based_on = {"revision": stamp.revision, "digest": stamp.digest, "export": stamp.export}
    header = "# Keep [based_on]: with it, a commit merges with the revisions made since.\n"
    toml = settings_toml(spacecraft.settings, {"parts": ("parts.csv",), "based_on": based_on})
    return {SETTINGS_FILE: header + toml, "parts.csv": parts_csv(spacecraft.parts)}


def export_files(
    format: str, analysis: Analysis, spacecraft: Callable[[], Spacecraft], configuration: str | None
) -> dict[str, bytes]:
    if format not in FORMATS:
        raise Refused.because("--format", f"'{format}' is no format", choices(format, FORMATS))
    results = dict(analysis.configurations)
    if configuration is not None:
        if format in EDITABLE_FORMATS:
            raise Refused.because("--configuration", f"{format} holds every part", "Leave it out")
        if configuration not in results:
            cause = f"there is no configuration '{configuration}'"
            raise Refused.because("--configuration", cause, choices(configuration, results))
        results = {configuration: results[configuration]}
    stamp = Stamp(analysis.name, analysis.revision or 0, analysis.digest or "")
    if format == "xlsx":
        return {"parts.xlsx": parts_workbook(spacecraft().parts, stamp)}
    meshes = []
    if format == "folder":
        whole = spacecraft()
        texts, meshes = project_files(whole, stamp), whole.settings.meshes
    elif format == "urdf":
        texts = as_urdf(RollUp(spacecraft()), results, stamp)
    else:
        texts = _FROM_RESULTS[format](results, stamp)
    files = {name: text.encode() for name, text in texts.items()}
    return files | {mesh.file_name: as_stl(mesh) for mesh in meshes}


def write_files(folder: Path, files: Mapping[str, bytes], *, overwrite: bool) -> list[Path]:
    paths = [folder / name for name in files]
    if not overwrite and (there := [str(path) for path in paths if path.exists()]):
        cause = "it would be overwritten, with any edits"
        raise Refused.because(listed(there), cause, "Write elsewhere, or give --force")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, data in zip(paths, files.values(), strict=True):
            path.write_bytes(data)
    except OSError as error:
        cause = f"it cannot be written ({error.strerror})"
        raise Refused.because(str(folder), cause, "Choose a folder that you can write to") from None
    return paths
