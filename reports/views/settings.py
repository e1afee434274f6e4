"""Settings."""

from report_kit import visit

view = visit.current("Settings")
