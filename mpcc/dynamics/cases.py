"""The columns of a case: one row of numbers that names every circumstance but the masses.

A row of zeros, but for the swept joints, is the nominal case.
"""

HOUR = 0  # from the epoch to the periapsis at which the case begins
CORNER = 1  # index among the dispersed orbits
HELD = 2  # index among the mode's steerings
TURN = slice(3, 6)  # rotation vector of the turn that the mode leaves open
ERROR = slice(6, 9)  # pointing error, within the unit ball
SWEEP = slice(9, None)  # each swept joint, as a fraction of its range
