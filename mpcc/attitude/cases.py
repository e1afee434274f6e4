"""The columns of a case: one row of numbers that names every circumstance of an orbit.

A row of zeros, but for the swept joints, is the nominal case.
"""

HOUR = 0  # whole hours from the epoch to the pass
CORNER = 1  # index among the dispersed orbits
HELD = 2  # index among the mode's steerings
START = 3  # when the wheels were emptied, as a fraction of the samples
TURN = slice(4, 7)  # rotation vector of the turn that the mode leaves open
ERROR = slice(7, 10)  # pointing error, within the unit ball
INERTIA = slice(10, 16)  # weights of the inertia's error axes, within the unit ball
SWEEP = slice(16, None)  # each swept joint, as a fraction of its range
