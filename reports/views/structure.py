"""Rename, split and copy."""

from report_kit import visit

view = visit.current("Rename, split and copy")
