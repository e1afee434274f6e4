"""Matches that are usually right, and that a user should glance at."""

import re
from collections.abc import Iterator

import numpy as np

from mpcc.editing.cautions import Caution
from mpcc.errors import listed
from mpcc.formats.reconcile.labels import stem
from mpcc.formats.reconcile.sides import Matching
from mpcc.model.frozen import Flags
from mpcc.model.spacecraft import Settings

_LIQUID = re.compile(
    r"(?:propellant|fuel|oxidi[sz]er|hydrazine|xenon|krypton|liquid|mmh|nto|n2h4|n2o4)(?:mass|load)?$"
)


def doubts(matching: Matching, settings: Settings, adding: Flags) -> Iterator[Caution]:
    sides, ids = matching.sides, matching.sides.model.ids
    named = np.flatnonzero((matching.claims >= 0) & (np.array(matching.by) == "name")).tolist()
    modelled, recorded = sides.contexts
    in_model = frozenset().union(*modelled)
    elsewhere = [
        f"{ids[row]} as {sides.parts.ids[part]}"
        for row, part in zip(named, matching.claims[named].tolist(), strict=True)
        if modelled[row] and recorded[part] & in_model and not modelled[row] & recorded[part]
    ]
    if elsewhere:
        yield Caution(f"Matched by name, though in different assemblies: {listed(elsewhere)}.")
    if inner := ids[(matching.claims >= 0) & (matching.enclosing >= 0)].tolist():
        yield Caution(
            f"Recorded apart, and so left out of the unit that holds it: {listed(inner)}."
        )
    counted = ~sides.model.is_assembly & ((matching.owners >= 0) | adding) & bool(settings.tanks)
    if wet := [
        ids[r] for r in np.flatnonzero(counted) if _LIQUID.search(stem(sides.model.names[r]))
    ]:
        yield Caution(
            f"The tanks' fills have the propellant already. If {listed(wet)} is propellant, "
            "answer that it is left out."
        )
