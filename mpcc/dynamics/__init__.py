"""Pointing, the articulated vehicle, its torques along an arc, and its own motion."""
