"""Boxes, panels and meshes in one another's shadow, for air and light alike."""
