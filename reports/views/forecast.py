"""Threats and opportunities."""

from report_kit import visit

view = visit.current("Threats and opportunities")
