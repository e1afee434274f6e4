"""Pointing, torques, momentum, actuators, spin, libration, booms and simulation."""
