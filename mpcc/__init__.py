"""Mass-properties configuration control for spacecraft.

Names load on first use, so that `import mpcc` and `mpcc --help` stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.7.0"

if TYPE_CHECKING:
    from mpcc.advice.balance import balance as balance
    from mpcc.advice.coming_true import what_if as what_if
    from mpcc.advice.forecast import forecast as forecast
    from mpcc.advice.mitigation import mitigate as mitigate
    from mpcc.advice.pressure import centres_of_pressure as centres_of_pressure
    from mpcc.analysis import analyse as analyse
    from mpcc.api.database import Database as Database
    from mpcc.api.drafts import Unconfirmed as Unconfirmed
    from mpcc.api.files import check as check
    from mpcc.api.files import load as load
    from mpcc.api.files import read as read
    from mpcc.api.flying import MissionFlight as MissionFlight
    from mpcc.api.flying import fly as fly
    from mpcc.api.frames import burn_travel as burn_travel
    from mpcc.api.frames import to_frame as to_frame
    from mpcc.api.frames import travel as travel
    from mpcc.api.studies import explain as explain
    from mpcc.api.studies import measure_next as measure_next
    from mpcc.api.studies import orbit_history as orbit_history
    from mpcc.api.studies import simulate as simulate
    from mpcc.dynamics.simulation import Run as Run
    from mpcc.editing.copies import place_copies as place_copies
    from mpcc.errors import Refused as Refused
    from mpcc.formats.options import ReadOptions as ReadOptions
    from mpcc.formats.questions import Question as Question
    from mpcc.formats.reading import Reading as Reading
    from mpcc.model.findings import Finding as Finding
    from mpcc.model.reconciliation import Reconciliation as Reconciliation
    from mpcc.model.results import Analysis as Analysis
    from mpcc.model.spacecraft import Spacecraft as Spacecraft
    from mpcc.present.package import review_package as review_package

_HOMES = {
    "Analysis": "model.results",
    "Database": "api.database",
    "Finding": "model.findings",
    "MissionFlight": "api.flying",
    "Question": "formats.questions",
    "ReadOptions": "formats.options",
    "Reading": "formats.reading",
    "Reconciliation": "model.reconciliation",
    "Refused": "errors",
    "Run": "dynamics.simulation",
    "Spacecraft": "model.spacecraft",
    "Unconfirmed": "api.drafts",
    "analyse": "analysis",
    "balance": "advice.balance",
    "burn_travel": "api.frames",
    "centres_of_pressure": "advice.pressure",
    "check": "api.files",
    "explain": "api.studies",
    "fly": "api.flying",
    "forecast": "advice.forecast",
    "load": "api.files",
    "measure_next": "api.studies",
    "mitigate": "advice.mitigation",
    "orbit_history": "api.studies",
    "place_copies": "editing.copies",
    "read": "api.files",
    "review_package": "present.package",
    "simulate": "api.studies",
    "to_frame": "api.frames",
    "travel": "api.frames",
    "what_if": "advice.coming_true",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mpcc' has no attribute '{name}'")
    return getattr(import_module(f"mpcc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
