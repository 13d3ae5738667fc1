import re
import resource
import signal

from playwright.sync_api import expect

from streams.web.tokens import Grant, digest, write_grants
from tests.streams.web.dashboard.pages import button, figure, rows, title
from tests.support import tiny


def test_a_hung_or_lost_service_is_shown_until_it_is_back(server, serve, visit):
    page = visit(server, requests_may_fail=True)
    ranking, alert = rows(page, "Participants"), page.get_by_role("alert")
    expect(ranking).to_contain_text(["0901", "0902"])

    server.process.send_signal(signal.SIGSTOP)
    expect(alert).to_have_text("No answer")
    expect(page.locator(".banner")).to_contain_text(re.compile(r"on screen are \d+ s old"))
    server.kill()
    expect(alert).to_have_text("Connection lost")
    expect(page).to_have_title("Connection lost · limitwatch")
    expect(ranking).to_have_count(2)

    serve("--port", server.port, "--stale-after", 3600)
    expect(page.locator(".connection")).to_contain_text("Live")
    expect(alert).to_have_count(0)
    server.ok("/v1/trades", tiny.trade("T1", 1, "0902"))
    expect(ranking).to_contain_text(["0902", "0901"])


def test_stale_prices_are_named(serve, visit):
    server = serve("--stale-after", 1).ready()
    page = visit(server)
    expect(figure(page, "Clearing accounts")).to_have_text("0")
    expect(page.get_by_role("alert")).to_have_count(0)

    server.ok("/v1/messages", tiny.market())

    expect(page.get_by_role("alert")).to_have_text("Stale prices")
    expect(page.locator(".banner")).to_contain_text(re.compile(r"No tick for W20 \(\d+ s\)"))


def test_a_token_is_asked_for_and_its_role_decides_the_controls(serve, visit, tmp_path):
    grants = [
        Grant("risk-desk", "operator", sha256=digest("operator")),
        Grant("feed", "gateway", sha256=digest("gateway")),
        Grant("wall", "monitor", sha256=digest("monitor")),
        Grant("bank", "participant", "0901", sha256=digest("participant")),
    ]
    write_grants(tmp_path / "tokens", grants)
    server = serve("--tokens", tmp_path / "tokens").ready()
    messages = tiny.market() + tiny.member() + tiny.member("0902")
    server.ok("/v1/messages", messages, {"Authorization": "Bearer operator"})
    page = visit(server, requests_may_fail=True)

    def sign_in(token):
        page.get_by_label("Access token").fill(token)
        page.keyboard.press("Enter")

    sign_in("wrong")
    expect(page.get_by_role("alert")).to_contain_text("not valid")
    sign_in("gateway")
    expect(page.get_by_role("alert")).to_contain_text("only send trades")
    sign_in("participant")
    expect(rows(page, "Participants")).to_have_text([re.compile("0901")])
    assert page.evaluate("localStorage.length + document.cookie.length") == 0

    rows(page, "Participants").get_by_text("0901").click()
    expect(rows(page, "Limits")).to_have_count(3)
    expect(
        page.get_by_role("button", name=re.compile("Kill switch|Change|Top up|Deposit"))
    ).to_have_count(0)
    page.goto(f"{server.url}/#/participant?participant=0902")
    expect(title(page)).to_have_text("Not allowed")
    page.goto(f"{server.url}/#/account?participant=0901&account=A")
    button(page, "Change the Account A limit").click()
    page.get_by_label("Amount in PLN").fill("12345")
    button(page, "Review").click()
    button(page, "Change the limit").click()
    expect(rows(page, "Limits")).to_contain_text(["12,345.00"])

    button(page, "Sign out").click()
    sign_in("monitor")
    expect(rows(page, "Limits")).to_have_count(1)
    expect(button(page, "Change the Account A limit")).to_have_count(0)

    write_grants(tmp_path / "tokens", grants[:1])
    expect(page.get_by_role("alert")).to_have_text("The token is no longer valid.")
    expect(page.get_by_role("main")).to_have_count(0)


def test_a_service_that_answers_but_cannot_decide_says_so(server, visit):
    page = visit(server)
    expect(page.locator(".connection")).to_contain_text("Live")
    limits = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)

    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (1, limits[1]))
    assert server.request("/v1/trades", tiny.trade("T1"))[0] == 503

    expect(page.locator(".connection")).to_contain_text("Not deciding")
    expect(page.locator(".banner")).to_contain_text("cannot write the journal")
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limits)
    expect(page.locator(".connection")).to_contain_text("Live")
