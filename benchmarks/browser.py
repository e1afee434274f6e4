"""The report in Chromium, with 10,000 parts: a page's opening and a form's answer."""

import os
import shutil
import socket
import subprocess
import sys
import time
from functools import partial
from itertools import count
from statistics import median

from made_up import best, heron, made_up_parts

import mpcc
from mpcc.examples import FOLDER

MPCC = [sys.executable, "-m", "mpcc"]
# Each page's link, and what is drawn last on it.
PAGES = {
    "Settings": "text=allowable dry mass",
    "Guided start": "text=Design values",
    "Update": "text=A parts table",
    "Status": "text=What each pass rests on",
}
RUNS = 5


def _seconds(page, action, awaited):
    """Until the browser shows it. Playwright's own waiting looks too seldom for this."""
    began = time.perf_counter()
    action()
    while not page.locator(awaited).count():
        if time.perf_counter() - began > 120:
            raise TimeoutError(awaited)
        page.wait_for_timeout(20)
    seconds = time.perf_counter() - began
    page.wait_for_timeout(200)
    page.locator("[data-test-script-state=notRunning]").wait_for()
    return seconds


def _timings(page):
    """What was timed, its first time, and the median of the later ones."""

    def typing(label, text):
        page.get_by_label(label, exact=True).first.fill(text)
        page.keyboard.press("Enter")

    def summary(what, runs):
        return what, runs[0], median(runs[1:])

    loads = [_seconds(page, lambda: page.goto("/"), PAGES["Status"]) for _ in range(RUNS)]
    yield summary("the report loads, with Status", loads)
    runs = {name: [] for name in PAGES}
    for name in [*PAGES] * RUNS:
        link = page.get_by_test_id("stSidebarNav").get_by_role("link", name=name)
        runs[name].append(_seconds(page, link.click, PAGES[name]))
    yield from (summary(f"{name} opens", each) for name, each in runs.items())

    number = count(1)
    for place, label in (
        ("/settings?section=orbits", "inclination [deg]"),
        ("/settings?section=measurements&item=new", "mass [kg]"),  # it offers every part
        ("/start", "inclination [deg]"),
    ):
        page.goto(place)
        if "new" in place:
            page.get_by_role("button", name="Add").click()
        texts = [f"x{next(number)}" for _ in range(RUNS)]
        page.get_by_label(label, exact=True).first.wait_for()
        answers = [
            _seconds(
                page, lambda t=text, at=label: typing(at, t), f".field-fault:has-text('{text}')"
            )
            for text in texts
        ]
        yield summary(f"a field answers on {place}", answers)
        page.get_by_role("button", name="Discard").click()
        discard = page.get_by_role("button", name="Discard the draft")
        _seconds(page, discard.click, "body:not(:has(.field-fault))")

    def inclining(angle):
        typing("inclination [deg]", str(angle))
        page.get_by_text("Working it out").wait_for()

    verdicts = [
        _seconds(page, partial(inclining, angle), "body:not(:has-text('Working it out'))")
        for angle in range(90, 90 + RUNS)
    ]
    yield summary("the verdict follows a new orbit, which takes a year's budget", verdicts)


def browser():
    from playwright.sync_api import sync_playwright

    chromium = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if chromium is None:
        print("the report was not timed, for want of Chromium")
        return
    parts = made_up_parts(10_000, 100, sigmas=True)
    mpcc.Database("browser.db").commit(heron(FOLDER / "heron", 1, ["science"], parts), "all")
    show = [*MPCC, "show", "--db", "browser.db"]
    floor = best(lambda: subprocess.run(show, stdout=subprocess.DEVNULL, check=True))
    print(f"10,000 parts in the browser (target about 1 s); mpcc show takes {floor:.2f} s")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    with subprocess.Popen(
        [*MPCC, "serve", "--db", "browser.db", "--port", str(port)],
        env=os.environ | {"MPCC_DRAFTS": "drafts"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            next(line for line in server.stderr if "started" in line)
            with sync_playwright() as playwright:
                quiet = ["--disable-background-networking", "--disable-component-update"]
                page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page(
                    base_url=f"http://127.0.0.1:{port}", viewport={"width": 1366, "height": 1200}
                )
                page.set_default_timeout(120_000)
                for what, first, later in _timings(page):
                    print(f"  {what}: {later:.2f} s; the first time {first:.2f} s")
        finally:
            server.kill()
