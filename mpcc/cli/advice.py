"""Advice and dynamics. Each works on files, or on a revision of the database."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from mpcc.cli import common as use
from mpcc.cli.common import argument, flag
from mpcc.errors import Refused

if TYPE_CHECKING:
    from mpcc.formats.options import ReadOptions

Subject = Annotated[
    str,
    argument(
        "A rule, or mass, cg, x, ixx, ixz, spin-ratio, peak-torque, impulse, momentum …", "SUBJECT"
    ),
]
Top = Annotated[int, flag("--top", "How many parts to list.", min=1)]


def _quantity(name: str, text: str, unit: str, *, vector: bool = False) -> Any:
    from mpcc.formats.units import UnitError, read_quantity

    try:
        value = read_quantity(text, (unit,)).value
    except UnitError as error:
        raise error.at(name) from None
    if (len(value) if isinstance(value, tuple) else 0) != 3 * vector:
        remedy = (
            'Write three numbers and a unit, as "[1, 0, 2] deg"'
            if vector
            else "Write one number and a unit"
        )
        raise Refused.because(name, f"'{text}' has the wrong form", remedy)
    return value


def explain(
    subject: Subject,
    source: use.SourceOrRev = "head",
    since: Annotated[
        str | None, flag("--since", "Share out the change since this revision.")
    ] = None,
    configuration: use.Configuration = None,
    mode: use.Mode = None,
    top: Top = 10,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Say which parts drive a finding or a quantity, and what changed it.

    Example: `mpcc explain momentum-storage 8`
    """
    from mpcc.api import studies
    from mpcc.cli import terminal, views
    from mpcc.present.advice import explanation_tables, onset
    from mpcc.present.findings import findings_table

    if use.names_files(source):
        before = use.spacecraft_from(since, None, db, user) if since else None
        found = studies.explain(
            use.read_files(source, None),
            subject,
            configuration=configuration,
            mode=mode,
            before=before,
            top=top,
        )
    else:
        found = use.database(db, user).explain(
            subject, source, since=since, configuration=configuration, mode=mode, top=top
        )
    shown = views.units_of(units)
    tables = [
        findings_table([found.finding] if found.finding else [], shown, "Finding"),
        *explanation_tables(found, shown),
    ]
    terminal.show_or_print(found, as_json, lambda: tables)
    if found.began and not as_json:
        terminal.say(f"\n{onset(found)}")


def measure_next(
    subject: Subject,
    source: use.SourceOrRev = "head",
    configuration: use.Configuration = None,
    mode: use.Mode = None,
    top: Top = 10,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Rank the parts by the variance that each adds to a quantity.

    Example: `mpcc measure-next ixz -c bol --top 5`
    """
    from mpcc.api import studies
    from mpcc.cli import terminal, views
    from mpcc.present.advice import plan_table

    plan = studies.measure_next(
        use.spacecraft_from(source, None, db, user),
        subject,
        configuration=configuration,
        mode=mode,
        top=top,
    )
    terminal.show_or_print(
        plan,
        as_json,
        lambda: [plan_table(plan, views.units_of(units))],
        "No part adds any variance.",
    )


@use.reads_files
def balance(
    source: use.SourceOrRev = "head",
    *,
    goal: Annotated[
        list[str],
        flag(
            "--goal", "cg, thrust, products, spin-ratio, isoinertial or gravity; repeat for more."
        ),
    ],
    configuration: Annotated[
        list[str] | None, flag("--configuration -c", "Repeat for more; default all.")
    ] = None,
    cg: Annotated[
        list[str] | None,
        flag("--cg", 'Where the goal cg puts the centre, as "x=0 mm"; repeat for more.'),
    ] = None,
    afresh: Annotated[bool, flag("--afresh", "Take earlier balance mass off first.")] = False,
    force: Annotated[bool, flag("--force", "Overwrite the table that --to names.")] = False,
    to: Annotated[Path, flag("--to", "The table to write; default balance.csv.")] = Path(
        "balance.csv"
    ),
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
    options: "ReadOptions",
) -> None:
    """Find the least added mass that meets the goals, and write a table to propose.

    Example: `mpcc balance head --configuration eol --goal gravity`
    """
    from mpcc.advice.balance import balance
    from mpcc.cli import terminal, views
    from mpcc.formats.export.bundle import write_files
    from mpcc.formats.export.tables import parts_csv
    from mpcc.present import advice, records

    centre = {
        axis: _quantity("--cg", text, "m")
        for axis, text in use.pairs("--cg", cg, '"x=0 mm"').items()
    }
    found = balance(
        use.spacecraft_from(source, options, db, user),
        goal,
        configuration or (),
        centre,
        afresh=afresh,
    )
    path = to if to.suffix else to / "balance.csv"
    written = (
        write_files(
            path.parent,
            {path.name: parts_csv(found.parts, ()).encode()},
            overwrite=force or path.name == "balance.csv",
        )
        if len(found.parts)
        else []
    )
    fields = {key: value for key, value in vars(found).items() if key != "parts"}
    shown = views.units_of(units)
    tables = [
        *records.movement_tables(found.impact, shown, brief=True),
        *records.finding_tables(found.impact, shown),
        *advice.balance_tables(found, shown),
    ]
    terminal.show_or_print(
        {**fields, "files": written},
        as_json,
        lambda: tables,
    )
    if not all(each.met for each in found.goals):
        terminal.tell(
            "The goal cannot be reached from these places and limits; this is the best that can."
        )
    terminal.tell(
        f'Wrote {path}. Next: mpcc propose {path} -m "Add balance mass"'
        if written
        else "No mass is to be added."
    )


def mitigate(
    source: use.SourceOrRev = "head",
    configuration: use.Configuration = None,
    mode: use.Mode = None,
    rule: Annotated[
        str | None, flag("--rule", "The finding to clear; default the worst that gravity drives.")
    ] = None,
    record: Annotated[
        bool, flag("--record", "Record the study at the head, with -m as its conclusion.")
    ] = False,
    message: use.Message = "",
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Study what altitude, attitude and added mass would each do about gravity torque.

    Example: `mpcc mitigate -c eol --mode science --record -m "The wheels take what is left"`
    """
    from mpcc.advice.mitigation import mitigate
    from mpcc.cli import terminal, views
    from mpcc.present.advice import mitigation_table

    if record and (source != "head" or not message.strip()):
        raise Refused.because(
            "--record",
            "it records a study of the head, with a conclusion",
            "Leave out SOURCE, and give -m",
        )
    spacecraft = use.spacecraft_from(source, None, db, user)
    with terminal.progress() as progress:
        study = mitigate(spacecraft, configuration, mode, rule, progress)
    outcome = use.database(db, user).record_study(study, message) if record else None
    recorded = {"revision": outcome and outcome.revision, "proposal": outcome and outcome.proposal}
    terminal.show_or_print(
        {**vars(study), **recorded},
        as_json,
        lambda: [mitigation_table(study, views.units_of(units))],
    )
    terminal.tell(*(f"Recorded as {kind} {number}." for kind, number in recorded.items() if number))


def travel(
    item: Annotated[str, argument("A tank, a joint or a burn.", "ITEM")],
    source: use.SourceOrRev = "head",
    configuration: use.Configuration = None,
    points: Annotated[int, flag("--points", "How many values; default 11.")] = 11,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """List mass properties along a tank's fill or a joint's travel, or the centre against a burn.

    Example: `mpcc travel hydrazine -c bol`
    """
    from mpcc.api.frames import burn_travel, travel
    from mpcc.cli import terminal, views
    from mpcc.mass.travel import spans
    from mpcc.present.manoeuvres import centre_travel_table
    from mpcc.present.mass import travel_table

    spacecraft = use.spacecraft_from(source, None, db, user)
    if item in spacecraft.settings.burns and item not in spans(spacecraft.settings):
        curve, table = burn_travel(spacecraft, item), centre_travel_table
    else:
        curve, table = travel(spacecraft, item, configuration, points), travel_table
    terminal.show_or_print(curve, as_json, lambda: [table(item, curve, views.units_of(units))])


def surfaces(
    source: use.SourceOrRev = "head",
    configuration: use.Configuration = None,
    seen_from: Annotated[
        list[str] | None, flag("--from", "A direction, as 1,2,2; default: along each axis.")
    ] = None,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """List the area that a flow sees, with shading, and the centre of pressure.

    Example: `mpcc surfaces -c bol --from 1,2,2`
    """
    from mpcc.advice.pressure import ALONG_THE_AXES, centres_of_pressure
    from mpcc.cli import terminal, views
    from mpcc.present.surfaces import pressure_table

    try:
        given = [[*map(float, each.strip("[] ").split(","))] for each in seen_from or ()]
    except ValueError:
        raise Refused.because("--from", "it is no direction", "Write it as 1,2,2") from None
    spacecraft = use.spacecraft_from(source, None, db, user)
    name = configuration or spacecraft.settings.sequence[0]
    aspects = centres_of_pressure(spacecraft, name, given or ALONG_THE_AXES)
    terminal.show_or_print(
        {"configuration": name, "aspects": aspects},
        as_json,
        lambda: [pressure_table(name, aspects, views.units_of(units))],
    )


def simulate(
    source: use.SourceOrRev = "head",
    configuration: use.Configuration = None,
    mode: use.Mode = None,
    burn: Annotated[str | None, flag("--burn", "Fire this burn from time zero.")] = None,
    slew: Annotated[str | None, flag("--slew", "Fly this slew from time zero.")] = None,
    orbits: Annotated[
        float | None,
        flag("--orbits", "How long; default 2, or 100 turns or nutations, or the burn or slew."),
    ] = None,
    duration: Annotated[str | None, flag("--duration", 'How long, as "20 min".')] = None,
    offset: Annotated[
        str, flag("--offset", 'Initial rotation from the command, as "[0, 5, 0] deg".')
    ] = "[0, 0, 0] deg",
    rate: Annotated[
        str, flag("--rate", 'Initial rate beyond the command, as "[0.1, 0, 0] deg/s".')
    ] = "[0, 0, 0] deg/s",
    wheels: Annotated[
        bool | None,
        flag(
            "--wheels/--free", "Held by the actuators, or not; default held in a three-axis mode."
        ),
    ] = None,
    damper: Annotated[
        str | None, flag("--damper", 'As "0.01 N m s"; default the mode\'s damping.')
    ] = None,
    exact_gravity: Annotated[
        bool, flag("--exact-gravity", "Sum gravity over the parts as point masses.")
    ] = False,
    torques: Annotated[
        str | None, flag("--torques", "Some of gravity,aero,solar,magnetic,albedo, or none.")
    ] = None,
    points: Annotated[int, flag("--points", "Rows of the history; default 1001.")] = 1001,
    to: Annotated[Path, flag("--to", "The folder to write into; default simulation.")] = Path(
        "simulation"
    ),
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Simulate the attitude, and write a time history and a plot.

    Example: `mpcc simulate -c bol --mode science --orbits 1 --offset "[0, 2, 0] deg"`
    """
    from mpcc.api.studies import simulate
    from mpcc.cli import terminal, views
    from mpcc.dynamics.simulation import Run
    from mpcc.formats.export.bundle import write_files
    from mpcc.present.simulation import simulation_files, simulation_summary, simulation_table

    run = Run(
        orbits=orbits,
        seconds=_quantity("--duration", duration, "s") if duration else None,
        offset=_quantity("--offset", offset, "rad", vector=True),
        rate=_quantity("--rate", rate, "rad/s", vector=True),
        wheels=wheels,
        damping=_quantity("--damper", damper, "N m s") if damper else None,
        exact_gravity=exact_gravity,
        sources=None
        if torques is None
        else [each for each in torques.replace(",", " ").split() if each != "none"],
        points=points,
        burn=burn,
        slew=slew,
    )
    spacecraft = use.spacecraft_from(source, None, db, user)
    with terminal.progress() as progress:
        history = simulate(spacecraft, configuration, mode, run, progress)
    written = write_files(to, simulation_files(history), overwrite=True)
    terminal.show_or_print(
        {**simulation_summary(history), "files": written},
        as_json,
        lambda: [simulation_table(history, views.units_of(units))],
    )
    terminal.tell(
        *(f"Left out: {gap}." for gap in history.attrs["missing"]),
        *(f"Wrote {path}" for path in written),
    )


def fly(
    source: use.SourceOrRev = "head",
    configuration: use.Configuration = None,
    mode: use.Mode = None,
    draws: Annotated[
        int, flag("--draws", "Further flights, with drawn masses, pointing error and orbit.")
    ] = 0,
    seed: Annotated[int, flag("--seed", "Of the draws; default 0.")] = 0,
    to: Annotated[Path, flag("--to", "The folder to write into; default flight.")] = Path("flight"),
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Step through the whole mission, and set storage and propellant beside the budget's.

    Example: `mpcc fly -c bol --mode science --draws 10`
    """
    from mpcc.api.flying import fly
    from mpcc.cli import terminal, views
    from mpcc.formats.export.bundle import write_files
    from mpcc.present.flying import flight_files, flight_table, flight_warnings

    spacecraft = use.spacecraft_from(source, None, db, user)
    with terminal.progress() as progress:
        flown = fly(spacecraft, configuration, mode, draws, seed, progress)
    written = write_files(to, flight_files(flown), overwrite=True)
    terminal.show_or_print(
        {**flown.to_dict(), "files": written},
        as_json,
        lambda: [flight_table(flown, views.units_of(units))],
    )
    terminal.tell(*flight_warnings(flown), *(f"Wrote {path}" for path in written))
