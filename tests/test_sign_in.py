"""Sign-in in real Chromium against a real OpenID Connect server on loopback, and its set-up."""

import os
import re
import sys
from pathlib import Path

import pytest
from browsing import new_tab, served, settled
from oidc_provider_mock import User, run_server_in_thread
from playwright.sync_api import expect
from support import ROOT, free_port, part, run

import mpcc

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the provider's, of Authlib
SECRETS = Path(".streamlit/secrets.toml")
ROLES = {f"{role}@team.example": role for role in ("admin", "editor", "reviewer", "auditor")}
ACCOUNTS = [
    *(User(sub=role, claims={"email": email.title()}) for email, role in ROLES.items()),
    User(sub="lookalike", claims={"email": "strauß@team.example", "name": "admin@team.example"}),
    User(sub="unverified", claims={"email": "admin@team.example", "email_verified": False}),
]


def secrets(report="http://127.0.0.1:1", provider="http://127.0.0.1:1"):
    """The manual's own file, filled in."""
    manual = (ROOT / "docs" / "serving.md").read_text("utf-8")
    text = re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1]
    text = text.replace("https://mpcc.team.example", report).replace("…", "made-up-" * 5)
    return text.replace("https://login.team.example", provider)


def write(text):
    SECRETS.parent.mkdir(exist_ok=True)
    SECRETS.write_text(text, "utf-8")


def sign_in(page, account):
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("button", name=account, exact=True).first.click()


def sign_out(page):
    page.get_by_role("button", name="Sign out").click()
    page.get_by_role("button", name="End session").click()
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()


def reads(page, text):
    """Addresses carry a word joiner on the page, lest they become links."""
    pattern = "\u2060?".join(map(re.escape, text))
    expect(page.get_by_text(re.compile(pattern)).locator("visible=true").first).to_be_visible()


def go(page, title, tab=None):
    page.get_by_role("link", name=title).click()
    expect(page.get_by_role("heading", name=title, exact=True)).to_be_visible()
    if tab:
        page.get_by_role("tab", name=tab).click()
    settled(page)


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def shows_nothing(page):
    assert not re.search("Secret|Revision", page.locator("body").inner_text())


@pytest.fixture
def page(browser):
    port = free_port()
    with run_server_in_thread(user_claims=ACCOUNTS) as provider:
        write(secrets(f"http://127.0.0.1:{port}", f"http://localhost:{provider.server_port}"))
        with served(port) as url:
            (page := new_tab(browser, url)).goto("/")
            yield page


def test_strangers_see_nothing_and_each_role_does_only_its_own(page, sheet):
    db = mpcc.Database(user="admin@team.example")
    sign_in(page, "admin")
    reads(page, "No users are defined yet")
    assert not Path("mpcc.db").exists()
    assert run("users", "add", db.user, "--role", "admin").status == 0
    for mass in (10, 14):
        db.commit(sheet([part("Secret", mass, mga=0)]), f"Secret at {mass} kg")
    for name, role in (*ROLES.items(), ("strauss@team.example", "admin")):
        db.set_user(name, [role])

    page.reload()
    reads(page, "Signed in as Admin@Team.Example")
    go(page, "Administration", "Review switch")
    press(page, "Switch review on")
    reads(page, "Review is on: every change")
    page.get_by_role("tab", name="Backup").click()
    press(page, "Make a backup")
    with page.expect_download() as download:
        page.get_by_test_id("stDownloadButton").get_by_role("button").click()
    download.value.save_as("copy.db")
    assert mpcc.Database("copy.db").state() == db.state()
    sign_out(page)
    shows_nothing(page)

    for account, told in (
        ("lookalike", "Ask the project's admin to add strauß@team.example"),
        ("unverified", "has not verified admin@team.example"),
    ):
        sign_in(page, account)
        reads(page, told)
        shows_nothing(page)
        sign_out(page)

    sign_in(page, "editor")
    go(page, "Administration")
    reads(page, "it takes the role admin to manage users")
    expect(page.get_by_label("Your name")).to_have_count(0)
    page.get_by_role("tab", name="Revert").click()
    settled(page)
    choose(page, "Which revision", "1: Secret")
    reads(page, "It undoes 1 revision")
    page.get_by_label("Message").fill("Too heavy")
    expect(page.get_by_role("button", name="Commit")).to_be_disabled()
    press(page, "Propose")
    reads(page, "Proposal 1 awaits review")
    go(page, "Review")
    press(page, "Approve")
    reads(page, "it takes the role reviewer")
    sign_out(page)

    sign_in(page, "auditor")
    go(page, "Review")
    page.get_by_label("Comment").fill("Seen")
    press(page, "Approve")
    reads(page, "it takes the role reviewer")
    press(page, "Comment")
    reads(page, "Your comment is recorded")
    go(page, "Administration", "Backup")
    reads(page, "it takes the role admin to download a backup")
    sign_out(page)

    sign_in(page, "reviewer")
    go(page, "Administration", "Revert")
    reads(page, "it takes the role editor or admin to change the spacecraft")
    go(page, "Review")
    press(page, "Approve")
    reads(page, "Recorded revision 3")
    head = db.revision()
    assert (head.author, head.approver) == ("Editor@Team.Example", "Reviewer@Team.Example")
    assert db.show().heaviest.mass == 10

    settled(page)
    page.get_by_label("Comment").fill("One more thing")
    db.set_user("reviewer@team.example", [])
    press(page, "Comment")
    reads(page, "This account has no access")
    settled(page)
    shows_nothing(page)
    remarks = [(each.author, each.action) for each in db.proposals()[0].remarks]
    assert remarks == [("Auditor@Team.Example", "comment"), (head.approver, "approve")]

    # Without its secrets this server would be the local report, where any name can be typed.
    write("[other]")
    for _ in range(60):  # Streamlit polls the file
        page.reload()
        expect(
            page.get_by_role("alert").or_(page.get_by_role("button", name="Sign in"))
        ).to_be_visible()
        if page.get_by_text("its settings cannot be read").count():
            break
    reads(page, "its settings cannot be read")
    shows_nothing(page)


@pytest.fixture
def serve(monkeypatch):
    """`mpcc serve` up to where Streamlit would start."""
    monkeypatch.setattr("streamlit.web.cli.main", lambda arguments: None)
    monkeypatch.setattr("os.environ", {**os.environ, "HOME": str(Path.cwd() / "home")})
    return lambda: run("serve")


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("[auth]", "[auth", "it is not TOML"),
        ("[auth]", "\ufeff[auth]", "byte order mark"),
        ("[auth]", "", "it has no table [auth]"),
        ("[auth]", "[Auth]", "it has no table [auth]"),
        ("client_id", "clientid", "auth.client_id: it is missing"),
        ("made-up-" * 5, "…", "auth.cookie_secret: it is not filled in"),
        (f'"{"made-up-" * 5}"', "1234", "auth.client_secret: it is not text"),
        ("/oauth2callback", "/", "auth.redirect_uri: it does not end in /oauth2callback"),
        ("http://", "", "auth.server_metadata_url: it does not begin with https://"),
    ],
)
def test_a_bad_secrets_file_is_refused_before_anything_is_served(serve, old, new, told):
    write(secrets().replace(old, new))
    refused = serve()
    assert (refused.status, refused.out) == (2, "")
    assert told in " ".join(refused.err.split())
    assert "made-up" not in refused.err


def test_a_missing_extra_is_named(serve, monkeypatch):
    monkeypatch.setitem(sys.modules, "authlib", None)
    assert serve().status == 0
    write(secrets())
    assert 'pip install ".[sign-in]"' in " ".join(serve().err.split())


def test_the_server_says_what_keeps_everyone_out_or_lets_anyone_in(serve):
    def told():
        started = serve()
        assert started.status == 0
        return " ".join(started.err.split())

    write(secrets("http://localhost:8600").replace("made-up-" * 5, "short"))
    assert "open the report as http://localhost:8600." in told()
    assert "whoever guesses cookie_secret" in told()
    assert told().endswith("mpcc users add ADDRESS --role admin")
    mpcc.Database().set_user("board chair", ["admin"])
    assert told().endswith('--role admin --user "board chair"')
    mpcc.Database(user="board chair").set_user("chair@team.example", ["admin"])
    write(secrets().replace("client_id", "[auth.default]\nclient_id"))
    assert "warning" not in told()
