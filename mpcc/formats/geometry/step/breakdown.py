"""The tree of products, expanded to a row for each instance, with its id."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpcc.formats.geometry.step.moments import Moments
from mpcc.formats.geometry.step.names import natural_order, segment, told_apart
from mpcc.formats.geometry.step.products import Product, Remarks, placements_in
from mpcc.model.frozen import Floats

# Namesakes are numbered along this line. It is oblique, so that no two of a row or a grid tie,
# and a small move of one does not change their order.
_ALONG = np.array([1.0, 0.7549, 0.5698])


class Rows(NamedTuple):
    """All that a product holds, parents first, in its axes."""

    ids: list[str]
    instance_names: list[str]
    products: list[Product]
    is_assembly: list[bool]
    placements: Floats


def expanded(products: list[Product], volumes: Mapping[Product, Moments], remarks: Remarks) -> Rows:
    """`products` has children first and the top last. A volume includes the children's."""
    tables: dict[Product, Rows] = {}
    for product in products:
        if product.usages:
            tables[product] = _rows(product, tables, volumes, remarks)
    return tables[products[-1]]


def _rows(
    product: Product,
    tables: dict[Product, Rows],
    volumes: Mapping[Product, Moments],
    remarks: Remarks,
) -> Rows:
    members = [(usage.product, usage.name) for usage in product.usages]
    placements = placements_in(product)
    if product.bodies:  # an assembly's own solids are one more part of it
        members.append((product, ""))
        placements = np.concatenate([placements, [np.eye(4)]])
    # By the centre, not the origin, since parts designed in place share one origin.
    centres = np.nan_to_num([volumes[child].centre for child, _ in members])
    along = (np.matvec(placements[:, :3, :3], centres) + placements[:, :3, 3]) @ _ALONG
    sizes = np.nan_to_num([volumes[child].amount for child, _ in members])
    poses = placements.reshape(-1, 16).round(9) + 0.0
    order = np.lexsort([*poses.T, np.cbrt(sizes).round(9), along.round(9)]).tolist()
    ids = dict(zip(order, told_apart([segment(*members[index]) for index in order]), strict=True))

    rows, blocks, seen = Rows([], [], [], [], placements), [], set()
    for index in sorted(ids, key=lambda index: natural_order(ids[index])):
        (child, name), own = members[index], ids[index]
        if (pose := (child, poses[index].tobytes())) in seen and sizes[index]:
            remarks.note(
                "Two instances of {} lie in the same place, and both are counted.", child.label
            )
        seen.add(pose)
        inner = tables.get(child)
        rows.ids.append(own)
        rows.instance_names.append(name)
        rows.products.append(child)
        rows.is_assembly.append(inner is not None)
        blocks.append(placements[index : index + 1])
        if inner:
            rows.ids.extend(f"{own}/{below}" for below in inner.ids)
            rows.instance_names.extend(inner.instance_names)
            rows.products.extend(inner.products)
            rows.is_assembly.extend(inner.is_assembly)
            blocks.append(placements[index] @ inner.placements)
    return rows._replace(placements=np.concatenate(blocks))
