"""The spacecraft's size, which bounds where a part with no position can be."""

from mpcc.model import quantities as q
from mpcc.model.frozen import Value
from mpcc.model.hardware import ORIGIN


class Envelope(Value):
    """Every part with no position lies wholly inside this box, unless a joint moves it."""

    box: q.Edges3
    """Its edges along x, y and z."""
    center: q.Position = ORIGIN
    """The middle of that box, in spacecraft axes."""
