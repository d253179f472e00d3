"""Pages in Chromium."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.tools import require_tool

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@contextmanager
def watched_browser():
    """A function that opens a file. Any error, dialog or request fails the test at the end."""
    program = require_tool("chromium", "chromium-browser", "google-chrome")
    incidents = []

    def visit(path, **options):
        address = path.as_uri()
        page = browser.new_context(viewport={"width": 1400, "height": 900}, **options).new_page()
        page.on("console", lambda message: incidents.append(message.text))
        page.on("pageerror", incidents.append)
        page.on("dialog", lambda dialog: (incidents.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url == address or incidents.append(sent.url))
        page.goto(address)
        return page

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield visit
        browser.close()
    assert incidents == []
