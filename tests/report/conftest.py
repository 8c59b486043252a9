import os
import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        absent = pytest.fail if os.environ.get("SCDC_REQUIRE_DATA") == "1" else pytest.skip
        absent("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Open a report offline. Any error, dialog or request for another file fails the test."""
    context, faults = browser.new_context(offline=True), []

    def open_file(path, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        for event in "pageerror", "console", "dialog":
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda sent: sent.url.startswith(path.as_uri()) or faults.append(sent))
        page.goto(path.as_uri())
        page.wait_for_selector("canvas")
        return page

    yield open_file
    context.close()
    assert faults == []
