"""Mass properties along a tank's fill or a joint's travel."""

import numpy as np

from mpcc.errors import Refused, choices
from mpcc.mass.rollup import RollUp
from mpcc.mass.summary import known_terms
from mpcc.model.frozen import Floats, FrozenDict
from mpcc.model.quantities import Amount
from mpcc.model.spacecraft import Settings


def spans(settings: Settings) -> dict[str, tuple[float, float, str]]:
    """The two ends and the unit of everything that can vary: each tank, and each joint."""
    found = {name: (0.0, tank.capacity, "kg") for name, tank in settings.tanks.items()}
    for name, frame in settings.frames.items():
        if frame.is_joint:
            ends = [end.value for end in frame.range or ()] or [
                *(state.value for state in frame.states.values()),
                *(
                    settings.joint_values(settings.configuration(c))[name]
                    for c in settings.sequence
                ),
            ]
            found[name] = (min(ends), max(ends), frame.joint_unit)
    return found


def along(rollup: RollUp, configuration: str, item: str, points: int) -> tuple[Floats, str, Floats]:
    """The item's values, their unit, and the ten mass properties at each."""
    base, known = rollup.settings.configuration(configuration), spans(rollup.settings)
    if item not in known:
        remedy = choices(item, [*known, *rollup.settings.burns])
        raise Refused.because("travel", f"there is no tank or joint '{item}'", remedy)
    low, high, unit = known[item]
    key = "fill" if unit == "kg" else "states"
    values = np.linspace(low, high, points)
    varied = (
        base.model_copy(update={key: FrozenDict({**getattr(base, key), item: Amount(value, unit)})})
        for value in values.tolist()
    )
    return values, unit, np.array([known_terms(rollup.whole(each))[0][0] for each in varied])
