"""Changing a spacecraft: checking it, applying an update, comparing and merging."""
