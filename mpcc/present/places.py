"""The places in the report that a remedy can lead to."""

from dataclasses import dataclass

from mpcc.model.document import undotted
from mpcc.model.spacecraft import Settings
from mpcc.present.fields import GENERAL, sections

SECTIONS = tuple(name for name in sections() if name != GENERAL)


@dataclass(frozen=True)
class Place:
    """`page` is the route, and `query` says where on it. The label may hold users' text."""

    label: str
    page: str
    query: tuple[tuple[str, str], ...] = ()

    def called(self, label: str) -> "Place":
        return Place(label, self.page, self.query)

    def of(self, configuration: str | None, mode: str | None) -> "Place":
        """With the sidebar turned to that configuration and mode."""
        scope = {"to_configuration": configuration, "to_mode": mode}
        stated = tuple((key, name) for key, name in scope.items() if name)
        return Place(self.label, self.page, (*self.query, *stated))


def form(section: str, item: str | None = None) -> Place:
    if item is None:
        return Place(f"Settings: {section}", "settings", (("section", section),))
    return Place(f"Settings: {section}, {item}", "settings", (("section", section), ("item", item)))


def form_of(path: str) -> Place | None:
    """The form that holds a setting, by its dotted path."""
    try:
        section, *rest = undotted(path)
    except ValueError:
        return None
    if section not in SECTIONS:
        return form(GENERAL) if section in Settings.model_fields else None
    has_items = sections()[section].kind == "named"
    return form(section, rest[0] if has_items and rest else None)


def grid(search: str | None = None) -> Place:
    if search is None:
        return Place("Edit the parts", "update", (("tab", "parts"),))
    return Place(f"Edit {search}", "update", (("tab", "parts"), ("search", search)))


GENERAL_FORM = form(GENERAL)
UPLOAD = Place("Upload a file", "update", (("tab", "upload"),))
COPIES = Place("Place copies", "structure", (("tab", "copy"),))
FINDINGS = Place("See the findings", "status")
PROPOSALS = Place("See the proposals", "review")
LOG = Place("See the history", "history")
BASELINES = Place("Baselines and waivers", "history", (("tab", "baselines"),))
BACKUP = Place("Make a backup", "admin", (("tab", "backup"),))
REVIEW_SWITCH = Place("Switch review on", "admin", (("tab", "review"),))
WHAT_TO_MEASURE = Place("See what to measure", "mass", (("tab", "measure"),))
BALANCE = Place("Add balance mass", "torque", (("tab", "remedies"),))
STUDY = Place("Study the remedies", "torque", (("tab", "remedies"),))
SIMULATION = Place("Simulate it", "torque", (("tab", "simulation"),))
