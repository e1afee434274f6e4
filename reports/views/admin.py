"""Administration."""

from report_kit import visit

view = visit.current("Administration")
