"""Proposals, baselines, waivers and roles, on both back ends."""

import pytest
from support import LOPSIDED, finding, in_orbit, part, project, refusal, run

import mpcc

ROWS = [part("A", 100, inertia=LOPSIDED, sigma_mass=0, mga=0), part("B", 10, sigma_mass=0, mga=0)]
MARGIN = 'allowable_dry_mass = "132 kg"\nmilestone = "PDR"'


@pytest.fixture
def team(where, tmp_path):
    editor, reviewer = mpcc.Database(where, "editor"), mpcc.Database(where, "reviewer")
    editor.commit(project(tmp_path / "p", ROWS, in_orbit(top=MARGIN)), "first")
    return editor, reviewer


@pytest.fixture
def weigh(sheet):
    return lambda name, mass: sheet([{"id": name, "mass": mass}])


def test_a_proposal_is_stored_reviewed_and_applied(team, weigh, where):
    editor, reviewer = team
    outcome = editor.propose(weigh("B", 25), "heavier", reason="redesign")
    assert [(f.rule, f.status) for f in outcome.impact.appeared] == [("mass-margin", "fail")]
    assert (len(editor.log()), editor.proposals()[0].mass_change) == (1, 15)
    reviewer.comment(1, "Why?")
    assert "their own" in refusal(mpcc.Database(where, " EDITOR").approve, 1)
    reviewer.approve(1, "Fine")
    made = editor.revision()
    assert (made.revision, made.author, made.approver, made.reason, made.proposal) == (
        2,
        "editor",
        "reviewer",
        "redesign",
        1,
    )
    (proposal,) = editor.proposals()
    assert (proposal.status, proposal.revision, [r.message for r in proposal.remarks]) == (
        "approved",
        2,
        ["Why?", "Fine"],
    )
    assert "approved already" in refusal(reviewer.approve, 1)
    assert editor.verify().intact


def test_approval_merges_but_stops_at_a_conflict_or_an_unseen_failure(team, weigh):
    editor, reviewer = team
    for name, mass in (("B", 16), ("A", 101), ("B", 12)):
        editor.propose(weigh(name, mass), "change")
    editor.commit(weigh("A", 106), "meanwhile")
    assert "--accept mass-margin" in refusal(reviewer.approve, 1)
    assert all(words in refusal(reviewer.approve, 2) for words in ("106 kg", "101 kg"))
    assert [each.status for each in editor.proposals()] == ["open"] * 3
    assert reviewer.approve(1, accept=["mass-margin"]).analysis.heaviest.mass == 122
    reviewer.reject(2, "Overtaken")
    editor.reject(3, "Never mind")
    assert [each.status for each in editor.proposals()] == ["approved", "rejected", "withdrawn"]


def test_a_proposal_can_add_and_remove_parts_and_change_settings(team, tmp_path):
    editor, reviewer = team
    folder = project(tmp_path / "q", [ROWS[0], part("C", 3, Vendor="X")], 'milestone = "CDR"')
    reviewer.approve(editor.propose(folder, "rework").proposal)
    assert editor.spacecraft() == mpcc.load(folder)


def test_baseline_and_review_complete_mass_control(team, weigh):
    editor, reviewer = team
    assert "justification" in refusal(reviewer.baseline, "PDR")
    reviewer.baseline("PDR", justification="Wheels are not chosen yet")
    editor.sign_off("PDR")
    assert [each.author for each in editor.baselines()[0].sign_offs] == ["reviewer", "editor"]
    assert "never moves" in refusal(reviewer.baseline, "pdr", justification="again")
    assert finding(editor.show("PDR"), "mass-control").status == "open"
    reviewer.switch_review(True)
    assert finding(editor.show(), "mass-control").status == "pass"
    assert "mpcc propose" in refusal(editor.commit, weigh("B", 11), "direct")
    reviewer.approve(editor.propose(weigh("B", 11), "reviewed").proposal)
    assert "--propose" in refusal(editor.revert, 1, "back")
    assert "empty" in refusal(reviewer.switch_review, False)
    before = editor.state()
    reviewer.switch_review(False, "Bulk import")
    assert editor.state() != before
    assert [finding(editor.show(n), "mass-control").status for n in (1, 2)] == ["pass", "open"]


def test_a_waiver_holds_only_up_to_the_value_accepted(team, weigh):
    editor, reviewer = team

    def status(mass):
        return finding(editor.commit(weigh("B", mass), "change").analysis, "mass-margin").status

    assert "no such finding" in refusal(reviewer.waive, "mass-margin", "early")
    assert [status(26), status(25)] == ["fail", "fail"]
    waiver = reviewer.waive("mass-margin", "The launcher has room", configuration="c")
    assert (waiver.approver, editor.log()[0].verdict, editor.log()[1].verdict) == (
        "reviewer",
        "open",
        "fail",
    )
    assert [status(24), status(25), status(25.01), status(24.5)] == [
        "waived",
        "waived",
        "fail",
        "waived",
    ]
    reviewer.withdraw_waiver(waiver.waiver, "It has not")
    assert [finding(editor.show(n), "mass-margin").status for n in (5, "head")] == [
        "waived",
        "fail",
    ]


def test_a_waiver_of_an_upper_bound_does_not_cover_a_lower_one(tmp_path):
    db, limit = mpcc.Database(), '[limits.l]\nconfiguration = "default"\nmass = {{ {} }}'
    db.commit(project(tmp_path / "p", ROWS, limit.format('max = "109 kg"')), "first")
    db.waive("limits", "It is near")
    outcome = db.commit(project(tmp_path / "p", ROWS, limit.format('min = "111 kg"')), "turned")
    assert finding(outcome.analysis, "limits", "l mass").status == "fail"


def test_a_waiver_lapses_when_its_limit_tightens(tmp_path):
    db = mpcc.Database()
    for most, expected in ((95, "fail"), (96, "waived"), (90, "fail")):
        toml = f'[limits.l]\nconfiguration = "default"\nmass = {{ max = "{most} kg" }}'
        assert (
            finding(
                db.commit(project(tmp_path / "p", ROWS, toml), "limit").analysis, "limits", "l mass"
            ).status
            == expected
        )
        if most == 95:
            db.waive("limits", "accepted")


def test_roles_are_enforced_in_the_library(team, where, weigh):
    editor, reviewer = team
    admin, auditor, stranger = (
        mpcc.Database(where, name) for name in ("admin", "auditor", "stranger")
    )
    assert "admin first" in refusal(admin.set_user, "editor", ["editor"])
    for name in ("admin", "editor", "reviewer", "auditor"):
        admin.set_user(name, [name])
    editor.propose(weigh("B", 11), "change")
    actions = {
        "editor": [
            lambda db: db.commit(weigh("B", 12), "m"),
            lambda db: db.propose(weigh("B", 12), "m"),
            lambda db: db.revert(1, "m"),
        ],
        "reviewer": [
            lambda db: db.approve(1),
            lambda db: db.waive("orientation", "m"),
            lambda db: db.baseline("b", justification="m"),
            lambda db: db.withdraw_waiver(1, "m"),
        ],
        "admin": [lambda db: db.set_user(db.user, ["admin"]), lambda db: db.switch_review(True)],
    }
    before = admin.state()
    for role, allowed in actions.items():
        for user in (each for each in (editor, reviewer, auditor, stranger) if each.user != role):
            for action in allowed:
                assert "it takes the role" in refusal(action, user)
    assert "it takes the role" in refusal(stranger.comment, 1, "m")
    assert "it takes the role" in refusal(auditor.reject, 1, "m")
    assert "admin first" in refusal(admin.set_user, "admin", [])
    assert admin.state() == before
    assert reviewer.approve(1).revision == 2
    assert auditor.verify().intact


def test_a_baseline_keeps_its_verdict_and_a_waiver_shows_that_it_lapsed(sheet):
    db = mpcc.Database()
    db.commit(sheet([part("A", 1, inertia=[1, 1, 3])]), "first")
    db.baseline("SRR", justification="early")
    db.waive("inertia-physical", "known")
    assert (db.baselines()[0].verdict, db.show("SRR").verdict) == ("fail", "open")
    assert "holds" in run("waivers").out
    db.commit(sheet("id,izz [kg m^2]\nA,4"), "worse")
    assert "lapsed" in run("waivers").out


@pytest.fixture
def waived(tmp_path):
    """A limit of 120 kg, waived at 126 kg."""
    limit = '[limits.l]\nconfiguration = "default"\nmass = { max = "120 kg" }'
    db = mpcc.Database()
    db.commit(
        project(tmp_path / "p", [part("A", 100, sigma_mass=0), part("B", 26, sigma_mass=0)], limit),
        "first",
    )
    db.waive("limits", "accepted")
    return db


def test_a_merge_that_outgrows_a_waiver_is_a_failure_not_yet_seen(waived, weigh):
    waived.commit(weigh("B", 20), "lighter")
    waived.propose(weigh("A", 105), "within the waiver")
    waived.commit(weigh("B", 26), "within it too")
    assert "--accept limits" in refusal(mpcc.Database(user="reviewer").approve, 1)


def test_a_waiver_does_not_cover_missing_data(waived, weigh):
    assert (
        finding(waived.commit(weigh("A", "TBD"), "lost").analysis, "limits", ...).status == "open"
    )
