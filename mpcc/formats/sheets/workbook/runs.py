"""Text that is partly struck through, raised or lowered."""

import re
from collections.abc import Sequence
from itertools import groupby

from mpcc.formats.sheets.grid import Doubt
from mpcc.formats.sheets.workbook.page import Run, joined

# Units that take a power, alone or run together with another, as in kgm or lbin.
_POWERED = re.compile(r"(?i)(?<![a-z])(k?g|lb[mf]?|oz|slug|n)?([mcdk]?m|in|inch|ft|s|sec)$")
_TIMES_TEN = re.compile(r"(?<=\d) *[x×*·] *10$")


def read_runs(runs: Sequence[Run], is_cell_struck: bool) -> tuple[str, bool, Doubt | None]:
    """The text as a person reads it, whether all of it is struck through, and any doubt."""
    struck = [is_cell_struck if run.struck is None else run.struck for run in runs]
    kept = [run for run, is_struck in zip(runs, struck, strict=True) if not is_struck]
    gone = joined(run for run, is_struck in zip(runs, struck, strict=True) if is_struck).strip()
    if not joined(kept).strip():
        return joined(runs), bool(gone), None
    causes = [f"'{gone}' struck through"] if gone else []
    has_baseline = any(run.text.strip() and not run.shift for run in kept)
    text, others, is_after_mark = "", [], False
    for shift, group in groupby((run for run in kept if run.text), lambda run: run.shift):
        piece = joined(group)
        mark = piece.strip().replace("−", "-")
        is_power = shift > 0 and re.fullmatch(r"[-+]?\d{1,2}", mark)
        spaces = piece[len(piece.rstrip()) :]
        if is_after_mark and text[-1:].isdigit() and piece[:1].isdigit():
            text += " "  # or the digits on either side of a mark would make one number
        is_after_mark = False
        if not (shift and mark and has_baseline) or mark in ("st", "nd", "rd", "th", "®", "™"):
            text += piece
        elif shift < 0 and not (
            text[-1:].isdigit() or (mark[0].isdigit() and not text[-1:].isalpha())
        ):
            text += piece  # Ixx, N2H4
        elif is_power and mark != "1" and _POWERED.search(text):
            text += f"^{mark}{spaces}"
        elif is_power and _TIMES_TEN.search(text):
            text = f"{_TIMES_TEN.sub('', text)}e{mark}{spaces}"
        else:
            causes.append(f"a {'raised' if shift > 0 else 'lowered'} '{mark}'")
            others += [f"1e{mark}"] if is_power and text.strip() == "10" and mark != "1" else []
            text, is_after_mark = text + spaces, True
    if not causes:
        return text, False, None
    text = text.strip() if gone else text.rstrip()
    if not gone and not any(map(str.isdigit, text)):
        return text, False, None  # a footnote on a name or a heading changes no number
    meanings = (text, *others) if text == "10" else (text,)
    return text, False, Doubt(f"shows {text} with {' and '.join(causes)}", meanings)
