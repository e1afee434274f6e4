"""One run of a page: who is looking, at which revision, configuration and mode."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import streamlit as st

from mpcc.api.database import Database
from mpcc.errors import Refused
from mpcc.model.records import Revision
from mpcc.model.results import Analysis, ConfigurationResult, ModeResult
from mpcc.model.spacecraft import Spacecraft
from mpcc.present.access import Access
from mpcc.present.findings import version_notes
from mpcc.present.markup import markdown_text
from mpcc.present.table import MARKS, Units, when
from mpcc.store.receipts import notices
from report_kit import identity, show

T = TypeVar("T")


@st.cache_resource(max_entries=96, show_spinner="Working it out…")
def _cached(key: Hashable, _compute: Callable[[], Any]) -> Any:
    return _compute()


@st.cache_resource(max_entries=4, show_spinner="Reading the parts…")
def _spacecraft(digest: str, _db: Database, revision: int) -> Spacecraft:
    return _db.spacecraft(revision)


def acts() -> int:
    """How many writes this viewer has made. In an input's key, it empties the input after each."""
    return int(st.session_state.get("acts", 0))


@dataclass(frozen=True)
class Visit:
    """`revision` is zero while nothing is recorded. `state` is the digest of the whole record."""

    db: Database
    access: Access
    state: str | None
    units: Units
    log: Sequence[Revision] = ()
    revision: int = 0
    configuration: str = ""
    mode: str | None = None
    on_recorded: Callable[[], None] = lambda: None

    def recorded(self, compute: Callable[[], T], *key: Hashable) -> T:
        """Cached until anything more is recorded."""
        result: T = _cached((self.state, *key), compute)
        return result

    def derived(self, compute: Callable[[], T], *key: Hashable) -> T:
        """Cached by the revision's digest, which no later record changes."""
        result: T = _cached((self.entry.digest, *key), compute)
        return result

    @property
    def entry(self) -> Revision:
        return self.log[len(self.log) - self.revision]

    @property
    def analysis(self) -> Analysis:
        return self.recorded(lambda: self.db.show(self.revision), "analysis", self.revision)

    @property
    def spacecraft(self) -> Spacecraft:
        return _spacecraft(self.entry.digest, self.db, self.revision)

    @property
    def result(self) -> ConfigurationResult:
        return self.analysis.configurations[self.configuration]

    @property
    def flown(self) -> ModeResult | None:
        return self.result.modes.get(self.mode or "")

    def require_writer(self) -> None:
        if not self.access.may_write:
            raise Refused.because("report", "it is read-only here", "Set up sign-in to write")

    def act(self, action: Callable[[Database], str]) -> None:
        """Every write goes through here. The action returns what to tell the viewer."""
        with show.refusals():
            self.require_writer()
            upgraded: list[str] = []
            with st.spinner("Recording…"), notices(upgraded.append, "mpcc.store.formats"):
                done = action(self.db)
                self.on_recorded()
            st.session_state["done"] = " ".join([done, *upgraded])
            st.session_state["acts"] = acts() + 1
            st.rerun()


def chosen(
    label: str, key: str, options: Sequence[T], default: T, place: Any = st.sidebar, **more: Any
) -> T:
    """A choice that the address also holds, so that a view can be sent as a link."""
    if st.session_state.get(key) not in options:
        linked = st.query_params.get(key)
        fitting = [each for each in options if str(each) == linked]
        if linked and not fitting and key not in st.session_state:
            st.warning(
                markdown_text(
                    f"The link names {key} '{linked}', which is not here; this is {default}."
                )
            )
        st.session_state[key] = fitting[0] if fitting else default
    choice: T = place.selectbox(label, options, key=key, **more)
    st.query_params[key] = str(choice)
    return choice


def addressed(name: str, options: Collection[str]) -> str:
    """The place on a page that the address names, or else the first."""
    asked = st.query_params.get(name, "")
    return asked if asked in options else next(iter(options))


def tabs(key: str, labels: Mapping[str, str]) -> tuple[str, Any]:
    """The name and container of the open tab, which the address holds as `tab`."""
    state, names = st.session_state, {label: name for name, label in labels.items()}
    asked = addressed("tab", labels)
    if key not in state or asked != state.get(f"{key} addressed", asked):
        state[key] = labels[asked]
    places = dict(zip(labels, st.tabs(list(names), key=key, on_change="rerun"), strict=True))
    st.query_params["tab"] = state[f"{key} addressed"] = name = names[state[key]]
    return name, places[name]


def _viewed(db: Database, access: Access, state: str | None, log: Sequence[Revision]) -> Visit:
    def described(number: int) -> str:
        entry = log[len(log) - number]
        return " ".join(
            [
                f"{number} {MARKS[entry.verdict]}",
                *(f"[{b}]" for b in entry.baselines),
                entry.message[:60],
            ]
        )

    if st.session_state.pop("to_head", False):
        st.session_state["revision"] = len(log)
    elif len(log) > st.session_state.get("head", len(log)):
        st.warning(
            f"Revision {len(log)} was recorded meanwhile; the sidebar leads to it. If you just "
            "pressed a button and see no confirmation, nothing of yours was recorded."
        )
    st.session_state["head"] = len(log)
    for entry in log:
        if st.query_params.get("revision") in entry.baselines:
            st.query_params["revision"] = str(entry.revision)
    revision = chosen(
        "Revision", "revision", range(len(log), 0, -1), len(log), format_func=described
    )
    results = Visit(db, access, state, Units(), log, revision).analysis.configurations
    flown = next((name for name, result in results.items() if result.modes), next(iter(results)))
    configuration = chosen("Configuration", "configuration", list(results), flown)
    modes = list(results[configuration].modes)
    mode = chosen("Mode", "mode", modes, modes[0]) if modes else None
    if mode is None:
        st.query_params.pop("mode", None)
    units = chosen("Units", "units", ["SI", "US"], "SI")
    return Visit(
        db,
        access,
        state,
        Units("US" if units == "US" else "SI"),
        log,
        revision,
        configuration,
        mode,
    )


def begin() -> Visit:
    access, db = identity.viewer()
    found = Visit(db, access, state := db.state(), Units())
    if state is None and st.session_state.get("has_seen_records"):
        raise Refused.because(
            db.location,
            "the database has gone",
            "Restore it, or reload this page to start a new one",
        )
    if state and (log := found.recorded(db.log, "log")):
        st.session_state["has_seen_records"] = True
        found = _viewed(db, access, state, log)
    st.session_state["visit"] = found
    return found


def current(title: str) -> Visit:
    """Heads the page, and returns what the sidebar chose."""
    found: Visit = st.session_state["visit"]
    st.title(title, anchor=False)
    if found.revision:
        entry, analysis = found.entry, found.analysis
        older = f" (the head is {len(found.log)})" * (entry.revision < len(found.log))
        approved = f", approved by {entry.approver}" * bool(entry.approver)
        show.caption(
            f"{analysis.name} · {analysis.milestone} · revision {entry.revision}{older} · "
            f"{entry.message} · {entry.author}{approved}, {when(entry.time)}"
            + f" · as of {entry.as_of}"
            * bool(entry.as_of)
        )
        for note in version_notes(analysis):
            st.warning(markdown_text(note), icon=":material/history:")
    if done := st.session_state.pop("done", None):
        st.success(markdown_text(done), icon=":material/check:")
    return found
