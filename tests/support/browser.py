"""Headless Chromium for the tests of pages."""

import contextlib
import shutil
from urllib.parse import urlsplit

import pytest

# What a page that is still open logs once its run has ended, by how far its request had got
SERVER_GONE = ("ERR_CONNECTION", "ERR_EMPTY", "ERR_SOCKET_NOT_CONNECTED")
_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
_LOCAL_SCHEMES = ("file", "data", "blob", "about")
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def _is_local(url):
    parts = urlsplit(url)
    return parts.scheme in _LOCAL_SCHEMES or parts.hostname in _LOOPBACK


@contextlib.contextmanager
def chromium_page(width=1280, height=900, tolerated=(), **options):
    """A Playwright page. Leaving fails on a console error or a request beyond this machine.

    `tolerated` lists parts of the errors that a test provokes. `options` go to `new_page`.
    """
    executable = next(filter(None, map(shutil.which, _NAMES)), None)
    if executable is None:
        pytest.skip("chromium is not on PATH")
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=_FLAGS)
        with contextlib.closing(browser):
            page = browser.new_page(viewport={"width": width, "height": height}, **options)
            complaints = _watch(page)
            yield page
    unexpected = [text for text in complaints if not any(part in text for part in tolerated)]
    assert not unexpected, unexpected


def _watch(page):
    complaints = []

    def on_console(message):
        if message.type == "error":
            complaints.append(f"console: {message.text}")

    def on_socket(socket):
        if not _is_local(socket.url):
            complaints.append(f"request: {socket.url}")

    def refuse(route):
        complaints.append(f"request: {route.request.url}")
        route.abort()

    page.on("console", on_console)
    page.on("pageerror", lambda error: complaints.append(f"script: {error}"))
    page.on("websocket", on_socket)
    page.route(lambda url: not _is_local(url), refuse)
    return complaints


def rows_of(page, table):
    return page.locator(f"{table} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    )


def overflowing(page):
    """The parts of a report that reach beyond their section, or must be scrolled sideways."""
    return page.evaluate(
        """() => [document.documentElement, ...document.querySelectorAll(
            "header, section, .beside, .wide, .scroll, .tiles > div, pre")]
            .filter(part => part.scrollWidth > part.clientWidth + 1)
            .map(part => part.textContent.trim().slice(0, 40))"""
    )
