"""Driving the report in real Chromium. The `page` fixture of conftest.py is built from these."""

import contextlib
import os
import shutil
import subprocess
import sys
import threading

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE = 90_000  # ms; a busy machine is slow, and a passing test does not wait this long


@contextlib.contextmanager
def served(port):
    """`mpcc serve` on loopback, in the current folder. Yields its URL."""
    server = subprocess.Popen(
        [sys.executable, "-m", "mpcc", "serve", "--port", str(port)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        assert any("started" in line for line in server.stderr)
        # Passed on, so that a failing test shows the log, and no full pipe stalls the server.
        threading.Thread(target=lambda: sys.stderr.writelines(server.stderr), daemon=True).start()
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


@contextlib.contextmanager
def chromium():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        (pytest.fail if os.environ.get("MPCC_REQUIRE_BROWSER") else pytest.skip)("no Chromium")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        # No page reaches beyond this machine; the sign-in provider's would, for a style sheet.
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    ]
    with sync_playwright() as playwright:
        expect.set_options(timeout=PATIENCE)
        yield playwright.chromium.launch(executable_path=path, args=quiet)


def new_tab(browser, url):
    """With cookies of its own, as another person's browser would have."""
    tab = browser.new_page(base_url=url, viewport={"width": 1400, "height": 1400})
    tab.set_default_timeout(PATIENCE)
    return tab


def settled(page):
    page.wait_for_timeout(500)
    expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()


def become(page, name):
    page.get_by_label("Your name", exact=True).fill(name)
    page.keyboard.press("Enter")
    settled(page)
