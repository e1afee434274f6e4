"""Changes that may come: threats add mass, and opportunities save it."""

import datetime

from mpcc.model import quantities as q
from mpcc.model.frozen import Value


class PossibleChange(Value):
    mass: q.Mass
    """What it would add or save."""
    likelihood: q.Fraction
    """The chance that it comes true."""
    owner: str
    """Who follows it up."""
    due: datetime.date
    """When it is to be decided."""
