"""Geometry: STEP assemblies, and meshes."""
