import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import tiny
from tests.support.tools import require

# Chromium otherwise calls home as it starts.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 30_000


# Not for the whole session: Playwright keeps an event loop running, and async tests need their own.
@pytest.fixture(scope="module")
def browser():
    require("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def server(browser, serve):
    server = serve("--stale-after", 3600).ready()
    assert server.ok("/v1/messages", tiny.market() + tiny.member() + tiny.member("0902")) == []
    return server


@pytest.fixture
def visit(browser, serve):
    """Opens the dashboard. The test fails if it logs an error or calls another origin."""
    context = browser.new_context(viewport={"width": 1440, "height": 900})
    faults = []

    def open_page(server, route="", *, requests_may_fail=False):
        def check_message(message):
            is_excused = requests_may_fail and message.text.startswith("Failed to load resource")
            if message.type in ("error", "warning") and not is_excused:
                faults.append(message.text)

        def check_request(request):
            if not request.url.startswith(f"{server.url}/"):
                faults.append(request.url)

        page = context.new_page()
        page.on("console", check_message)
        page.on("request", check_request)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(f"{server.url}/#/{route}")
        return page

    yield open_page
    context.close()
    assert faults == []
