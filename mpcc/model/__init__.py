"""Frozen SI values: what a spacecraft is, and what an analysis of it says."""
