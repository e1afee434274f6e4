"""Telling apart the instances and parts that share a name or a part number."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mpcc.editing.reconciling import copies
from mpcc.formats.reconcile.sides import Rows, Sides
from mpcc.model.frozen import Floats
from mpcc.model.part_numbers import label

CLEARLY = 3  # times as far, that the next candidate must be
IN_PLACE = 1e-3  # m, within which an instance is where a part is recorded

Groups = list[tuple[Rows, Rows]]  # instances, and the parts that they belong among


def _nearest(a: Floats, b: Floats, within: float) -> list[tuple[int, int]]:
    """The pairs of points that are each other's nearest, and clearly so. Blanks are passed over."""
    from scipy.spatial import KDTree

    in_a, in_b = (np.flatnonzero(~np.isnan(points).any(axis=1)) for points in (a, b))
    if not (len(in_a) and len(in_b)):
        return []
    from_a, to_b = map(np.asarray, KDTree(b[in_b]).query(a[in_a], k=2))
    from_b, to_a = map(np.asarray, KDTree(a[in_a]).query(b[in_b], k=2))
    best, gap = to_b[:, 0], from_a[:, 0]
    is_clear = CLEARLY * gap + 1e-9 < np.minimum(from_a[:, 1], from_b[best, 1])
    is_clear &= (to_a[best, 0] == np.arange(len(best))) & (gap <= within)
    return list(zip(in_a[is_clear].tolist(), in_b[best[is_clear]].tolist(), strict=True))


class Namesakes:
    """`count` is how many instances each part has so far, which its matcher keeps up."""

    def __init__(self, sides: Sides) -> None:
        self.sides, self.qty, self.count = sides, copies(sides.parts), np.zeros(len(sides.parts))

    def split(self, instances: Rows, parts: Rows, *, is_lone: bool) -> tuple[str, Groups]:
        """The surest evidence that sets any of them apart, and the groups that it gives.

        A lone part may be a lump of them all, whose centre can lie on one of them.
        """
        ways: list[tuple[str, Callable[[Rows, Rows], Groups]]] = [
            ("position", partial(self.by_position, within=IN_PLACE)),
            ("name", self._by_instance_name),
            ("as before", self._by_last_time),
            ("assembly", self._by_assembly),
            ("position", self.by_position),
        ]
        found = (
            (how, way(instances, parts)) for how, way in ways if how == "assembly" or not is_lone
        )
        return next((each for each in found if each[1]), ("", []))

    def wanted(self, part: int) -> float:
        return float(self.qty[part] - self.count[part])

    def adds_up(self, instances: Rows, parts: Rows) -> bool:
        return len(instances) == sum(map(self.wanted, parts))

    def by_position(self, instances: Rows, parts: Rows, within: float = np.inf) -> Groups:
        single = [part for part in parts if self.qty[part] == 1]
        positions = self.sides.positions[single]
        if within == np.inf and (len(single) < len(parts) or np.isnan(positions).any()):
            return []  # a part that has no position of its own could be nearer still
        pairs = _nearest(self.sides.centres[instances], positions, within)
        return [([instances[a]], [single[b]]) for a, b in pairs]

    def _whole_groups(self, instances: Rows, parts: Rows, keys: Sequence[object]) -> Groups:
        """By `keys`, the instances' and then the parts': those groups whose counts agree."""
        groups: dict[object, tuple[Rows, Rows]] = defaultdict(lambda: ([], []))
        for place, (row, key) in enumerate(zip(instances + parts, keys, strict=True)):
            groups[key][place >= len(instances)].append(row)
        whole = [pair for key, pair in groups.items() if key and pair[0] and self.adds_up(*pair)]
        return whole if len(groups) > 1 else []

    def _by_instance_name(self, instances: Rows, parts: Rows) -> Groups:
        own = [label(self.sides.model.instance_names[row]) for row in instances]
        named = set(own)
        theirs = [min(self.sides.recorded_labels(part) & named, default="") for part in parts]
        return self._whole_groups(instances, parts, own + theirs)

    def _by_last_time(self, instances: Rows, parts: Rows) -> Groups:
        matches = (self.sides.before.get(self.sides.model.ids[row]) for row in instances)
        own = [match and match.by != "answer" and match.part for match in matches]
        return self._whole_groups(instances, parts, own + self.sides.parts.ids[parts].tolist())

    def _by_assembly(self, instances: Rows, parts: Rows) -> Groups:
        modelled, recorded = self.sides.contexts
        own, theirs = [modelled[row] for row in instances], [recorded[part] for part in parts]
        shared = frozenset().union(*own) & frozenset().union(*theirs)
        shared -= shared.intersection(*own, *theirs)
        return self._whole_groups(instances, parts, [each & shared for each in own + theirs])
