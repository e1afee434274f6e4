"""The report in real Chromium, served by `mpcc serve` on loopback."""

import math

import pytest
from browsing import become, settled
from playwright.sync_api import expect
from support import part, project, statuses

import mpcc


def test_upload_propose_and_approve_as_a_second_user(page, tmp_path, sheet):
    db = mpcc.Database(user="admin")
    db.commit(
        project(
            tmp_path / "p",
            [part("DECK", 100, mga=0), part("BOX", 20, mga=0)],
            'allowable_dry_mass = "125 kg"',
        ),
        "first",
    )
    for name in ("admin", "editor", "reviewer"):
        db.set_user(name, [name])
    page.goto("/")
    expect(page.locator(".verdict")).to_contain_text("1 fail")
    expect(page.locator("summary", has_text="mass-margin")).to_be_visible()

    page.get_by_role("link", name="Update").click()
    page.locator("input[type=file]").set_input_files(
        sheet("Part;Weight (g)\nBOX;4.500,5", "weighed.csv")
    )
    expect(page.get_by_text("The basic mass is 4.5005 kg")).to_be_visible()
    expect(page.get_by_text("Findings that cleared")).to_be_visible()
    settled(page)
    page.get_by_label("Message").fill("Lighter box")
    page.get_by_role("button", name="Propose").click()
    expect(page.get_by_text("Proposal 1 awaits review")).to_be_visible()

    page.get_by_role("link", name="Review").click()
    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_text("it takes the role reviewer")).to_be_visible()
    become(page, "reviewer")
    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_text("Recorded revision 2")).to_be_visible()

    page.get_by_role("link", name="Status").click()
    expect(page.get_by_text("Predicted dry mass")).to_be_visible()
    expect(page.locator("summary", has_text="mass-margin")).to_have_count(0)
    expect(page.locator(".verdict")).not_to_contain_text("fail")
    assert "revision=2" in page.url
    assert (db.revision().author, db.revision().approver, db.show().heaviest.mass) == (
        "editor",
        "reviewer",
        104.5005,
    )


def test_a_sheet_is_answered_and_corrected_and_its_sum_follows(page, sheet):
    text = "Part,Estimated mass (g),Actual mass (g),Lot\nPack,300,260,2\nRadio,100,,3\nJig,55,50,1"
    page.goto("/")
    page.locator("input[type=file]").set_input_files(sheet(text, "budget.csv"))
    expect(page.get_by_text("Which column is the mass")).to_be_visible()
    expect(page.get_by_role("button", name="Commit")).to_have_count(0)
    assert "--" not in page.locator("[data-testid=stMain]").inner_text()
    page.get_by_text("actual, else estimate", exact=True).click()
    expect(page.get_by_text("The basic mass is 0.41 kg.")).to_be_visible()

    settled(page)
    page.locator("[data-testid=stSelectbox]", has_text="Lot").get_by_role("combobox").click()
    page.get_by_role("option", name="qty", exact=True).click()
    expect(page.get_by_text("The basic mass is 0.87 kg.")).to_be_visible()

    settled(page)
    grid = page.locator("canvas").first
    for _ in range(2):  # the first click selects the cell: the class of the third row
        grid.click(position={"x": 100, "y": 35 * 3.5}, force=True)
        page.wait_for_timeout(300)
    option = page.get_by_role("option", name="left out")
    for _ in range(3):  # on a busy machine the list can miss a click, and stay open
        option.click()
        settled(page)
        if not option.count():
            break
    expect(page.get_by_text("The basic mass is 0.82 kg.")).to_be_visible()

    settled(page)
    page.get_by_label("Message").fill("March")
    page.wait_for_timeout(1000)  # the pause in typing
    settled(page)
    page.reload()
    expect(page.get_by_label("Message")).to_have_value("March")
    page.get_by_role("button", name="Commit").click()
    expect(page.get_by_text("Recorded revision 1")).to_be_visible()
    assert mpcc.Database().read(sheet(text.replace("260", "270"))).basic_mass == pytest.approx(0.84)


def test_a_setting_retyped_under_the_click_is_shown_before_it_is_recorded(page, tmp_path):
    db = mpcc.Database()
    db.commit(project(tmp_path / "p", [part("A", 100)], 'allowable_dry_mass = "125 kg"'), "first")
    page.goto("/settings")
    page.get_by_role("tab", name="TOML").click()
    settings, commit = page.locator("textarea"), page.get_by_role("button", name="Commit")
    settings.fill('allowable_dry_mass = "130 kg"')
    settings.blur()
    page.get_by_label("Message").fill("More room")
    settled(page)
    settings.fill('allowable_dry_mass = "310 kg"')
    commit.click()
    expect(page.get_by_text("has changed since it was first shown")).to_be_visible()
    expect(page.get_by_role("cell", name="310 kg")).to_be_visible()
    settled(page)
    assert len(db.log()) == 1
    commit.click()
    expect(page.get_by_text("Recorded revision 2")).to_be_visible()
    assert (db.settings().allowable_dry_mass, db.revision().message) == (310, "More room")


def test_from_a_plain_spreadsheet_to_a_momentum_verdict_in_twenty_actions(page, sheet):
    """Each upload, click and filled box is an action. A reload on the way loses nothing."""
    actions = []

    def click(name):
        actions.append(name)
        page.get_by_role("button", name=name).click()

    def fill(label, text):
        actions.append(label)
        page.get_by_label(label, exact=True).fill(text)

    def storage():
        return page.get_by_role("row").filter(has_text="momentum-storage").first

    page.goto("/")
    expect(page.get_by_role("heading", name="Guided start")).to_be_visible()
    actions.append("upload")
    parts = "Item,Mass (kg)\nStructure,38\nCamera,24.5\nBattery,9\nAvionics,12\nTotal,83.5"
    page.locator("input[type=file]").set_input_files(sheet(parts, "budget.csv"))
    expect(page.get_by_text("The basic mass is 83.5 kg")).to_be_visible()
    click("Commit")
    click("Earth observer")
    fill("duration [year, day, …]", "3 day")
    fill("altitude [km]", "540")
    click("Confirm the orbit")
    fill("error [deg]", "0,2")
    click("Confirm the pointing")
    for axis, edge in zip("xyz", ("0.6", "0.75", "90 cm"), strict=True):
        fill(f"box [m] {axis}", edge)
    click("Confirm the size")

    fill("momentum of each wheel [N m s]", "0.001")  # with no Enter: a pause is enough
    expect(storage()).to_contain_text("fail")
    page.reload()
    expect(page.get_by_label("momentum of each wheel [N m s]")).to_have_value("0.001")
    fill("momentum of each wheel [N m s]", "40")
    expect(storage()).to_contain_text("open")
    click("Confirm the actuators")
    expect(page.get_by_text("Its impact")).to_be_visible()
    click("Commit")
    expect(page.get_by_text("Recorded revision 2")).to_be_visible()
    expect(storage()).to_contain_text("pass")

    assert len(actions) <= 20
    settings, found = mpcc.Database().settings(), mpcc.Database().show()
    assert (settings.orbits["mission"].altitude, settings.envelope.box) == (540e3, (0.6, 0.75, 0.9))
    assert settings.modes["nominal"].error == pytest.approx(math.radians(0.2))
    assert ([each.momentum for each in settings.wheels.values()], settings.unconfirmed) == (
        [40] * 3,
        (),
    )
    assert statuses(found, "momentum-storage") == {"pass"}


def test_the_grid_outlasts_a_tab_a_reload_and_a_colleagues_commit(page, sheet):
    db = mpcc.Database()
    db.commit(sheet("id,mass [kg]\nBUS,10\nBOX,5\nRADIO,2"), "first")
    page.goto("/update?tab=parts&search=bo")
    grid = page.locator("canvas").first
    expect(page.locator("[data-testid=glide-cell-1-0]")).to_have_text("BOX")
    settled(page)
    headings = page.get_by_role("columnheader", include_hidden=True).all_text_contents()
    grid.click(position={"x": 60, "y": 35 * 1.5}, force=True)
    for _ in range(headings.index("mass [kg]") - headings.index("id")):
        page.wait_for_timeout(100)
        page.keyboard.press("ArrowRight")
    page.wait_for_timeout(300)
    page.keyboard.press("Enter")
    page.locator("#portal textarea").fill("6,5")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Your draft: 1 edited row")).to_be_visible()
    page.get_by_role("tab", name="Upload").click()
    settled(page)

    mpcc.Database(user="colleague").commit(sheet("id,mass [kg]\nBUS,11"), "meanwhile")
    page.goto("/update?tab=parts")
    expect(page.get_by_text("Your draft starts from revision 1")).to_be_visible()
    page.get_by_label("Message").fill("Heavier box")
    page.get_by_role("button", name="Commit").click()
    expect(page.get_by_text("Recorded revision 3")).to_be_visible()
    assert db.spacecraft().parts["mass"].tolist() == [11, 6.5, 2]
    expect(page.get_by_text("Your draft")).to_have_count(0)
