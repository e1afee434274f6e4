"""Central bodies, orbits, the Sun and its shadow, air and magnetic field."""
