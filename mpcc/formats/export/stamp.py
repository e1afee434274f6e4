"""What every export says about itself."""

import re
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field

from mpcc import __version__

SIGNS = {
    "tensor": "tensor entries: Ixy = -integral(x y dm)",
    "integral": "positive integrals: Ixy = +integral(x y dm)",
}


@dataclass(frozen=True)
class Stamp:
    name: str
    revision: int
    digest: str
    export: str = field(default_factory=lambda: secrets.token_hex(8))

    def facts(
        self,
        sign: str = "tensor",
        frame: str = "spacecraft axes; the centre of mass is from the spacecraft origin",
        reference_point: str = "inertia is about the centre of mass",
    ) -> dict[str, str]:
        return {
            "spacecraft": self.name,
            "revision": str(self.revision),
            "digest": self.digest,
            "frame": frame,
            "reference_point": reference_point,
            "units": "SI: kg, m, kg m^2, rad; predicted values, growth included",
            "sign_convention": SIGNS[sign],
            "written_by": f"mpcc {__version__}",
        }


def comment_safe(text: str) -> str:
    """Text that cannot end a comment or a line in any of the generated languages."""
    return re.sub(
        r"-{2,}|coding(?=[:=])", lambda m: " ".join(m[0]), re.sub(r"[^\w .,;:=+^()/-]", "_", text)
    )


def comments(marker: str, facts: dict[str, str]) -> str:
    lines = (f"{key.replace('_', ' ')}: {value}" for key, value in facts.items())
    return "".join(f"{marker} {comment_safe(line)}\n" for line in lines)


def identifiers(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """For each name, one that is safe as a file's, a field's or a link's, and like no other."""
    used, found = {name.casefold() for name in taken}, {}
    for name in names:
        base = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:50]
        safe = base = base if base[:1].isalpha() else f"c_{base}"
        count = 1
        while safe.casefold() in used:
            count += 1
            safe = f"{base}_{count}"
        used.add(safe.casefold())
        found[name] = safe
    return found
