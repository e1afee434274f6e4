"""Threats and opportunities."""

from collections.abc import Callable
from typing import Annotated, Any

from mpcc.cli import common as use
from mpcc.cli.common import argument, flag

Name = Annotated[str, argument("The threat's or the opportunity's name.", "NAME")]
Mass = Annotated[str | None, flag("--mass", 'The basic mass added or saved in all, as "3 kg".')]
Part = Annotated[str | None, flag("--part", "The existing part that gains or loses it.")]
Parent = Annotated[str | None, flag("--parent", "The assembly that holds a new part.")]
Frame = Annotated[str | None, flag("--frame", "A new part's frame.")]
Position = Annotated[str | None, flag("--position", 'A new part\'s centre, as "[0, 0.6, 1.1] m".')]
Category = Annotated[str | None, flag("--category", "A new part's category, for its growth.")]
Maturity = Annotated[str | None, flag("--maturity", "A new part's maturity, such as E1.")]
Mga = Annotated[str | None, flag("--mga", 'A new part\'s growth allowance, as "20 %".')]


def _given(**fields: str | None) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def forecast(
    source: use.SourceOrRev = "head",
    name: Annotated[
        str | None, flag("--if", "Show what this one would do to the torque and momentum margins.")
    ] = None,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Show the dry mass with its threats and opportunities: weighted, at worst and at best.

    Example: `mpcc forecast --if shielding`
    """
    from mpcc.advice.coming_true import what_if
    from mpcc.advice.forecast import forecast as of_files
    from mpcc.cli import terminal, views
    from mpcc.present.forecast import NO_ENTRIES, forecast_tables, what_if_tables

    files = use.read_files(source, None) if use.names_files(source) else None
    shown = views.units_of(units)
    if name is None:
        found = of_files(files) if files else use.database(db, user).forecast(source)
        terminal.show_or_print(found, as_json, lambda: forecast_tables(found, shown), NO_ENTRIES)
    else:
        one = what_if(files, name) if files else use.database(db, user).what_if(name, source)
        terminal.show_or_print(one, as_json, lambda: what_if_tables(one, shown))


def _setter(kind: str, help: str) -> Callable[..., None]:
    def command(
        name: Name,
        mass: Mass = None,
        likelihood: Annotated[str | None, flag("--likelihood", 'Its chance, as "40 %".')] = None,
        owner: Annotated[str | None, flag("--owner", "Who follows it up.")] = None,
        due: Annotated[str | None, flag("--due", "When it is decided, as 2031-03-01.")] = None,
        description: Annotated[str | None, flag("--description", "What would happen.")] = None,
        part: Part = None,
        parent: Parent = None,
        frame: Frame = None,
        position: Position = None,
        category: Category = None,
        maturity: Maturity = None,
        mga: Mga = None,
        message: use.Message = "",
        db: use.Db = None,
        user: use.User = None,
        units: use.Shown = use.System.SI,
        as_json: use.Json = False,
    ) -> None:
        from mpcc.cli import views

        fields = _given(mass=mass, likelihood=likelihood, owner=owner, due=due, part=part)
        fields |= _given(description=description, parent=parent, frame=frame, position=position)
        fields |= _given(category=category, maturity=maturity, mga=mga)
        record = getattr(use.database(db, user), f"set_{kind}")
        views.show_outcome(record(name, message, **fields), units, as_json)

    command.__name__, command.__doc__ = kind, help
    return command


threat = _setter(
    "threat",
    """Add a threat, which may add mass, or change one. "" clears a field.

    Example: `mpcc threat shielding --mass 3kg --likelihood 40% --owner power --due 2031-03-01`
    """,
)
opportunity = _setter(
    "opportunity",
    """Add an opportunity, which may save mass, or change one. "" clears a field.

    Example: `mpcc opportunity cells --mass 2kg --likelihood 50% --owner power --due 2031-03-01`
    """,
)


def came_true(
    name: Name,
    mass: Mass = None,
    part: Part = None,
    parent: Parent = None,
    frame: Frame = None,
    position: Position = None,
    category: Category = None,
    maturity: Maturity = None,
    mga: Mga = None,
    message: use.Message = "",
    reason: use.Reason = None,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Turn a threat or an opportunity into a proposal, with what it turned out to be.

    Example: `mpcc came-true shielding --mass 2.6kg --part BATTERY`
    """
    from mpcc.cli import views

    fields = _given(mass=mass, part=part, parent=parent, frame=frame, position=position)
    fields |= _given(category=category, maturity=maturity, mga=mga)
    outcome = use.database(db, user).came_true(name, message, reason=reason, **fields)
    views.show_outcome(outcome, units, as_json)


def retire(
    name: Name,
    message: use.Message,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Remove a threat or an opportunity that has gone away.

    Example: `mpcc retire cells -m "They failed qualification"`
    """
    from mpcc.cli import views

    views.show_outcome(use.database(db, user).retire(name, message), units, as_json)


COMMANDS: list[Callable[..., None]] = [forecast, threat, opportunity, came_true, retire]
