import re

import pytest
from playwright.sync_api import expect

from streams.web.tokens import Grant, digest, write_grants
from tests.streams.web.dashboard.pages import button, confirm, feed, panel, rows, sign_in
from tests.support import tiny

MARKUP = "<img src=x onerror=alert(1)>"
DESK = {"Authorization": "Bearer operator"}


@pytest.fixture
def server(browser, serve, tmp_path):
    grants = [
        Grant(MARKUP, "operator", sha256=digest("operator")),
        Grant("bank", "participant", "0901", sha256=digest("participant")),
    ]
    write_grants(tmp_path / "tokens", grants)
    server = serve("--tokens", tmp_path / "tokens", "--stale-after", 3600).ready()
    server.ok("/v1/messages", [*tiny.market(), *tiny.member(), tiny.trade("T1")], DESK)
    return server


def test_an_operator_adds_changes_and_removes_controls_and_sees_what_they_stop(server, visit):
    def bounds():
        reports = server.ok("/v1/participants/0901/controls", None, DESK)["controls"]
        return {each["control"]: each["bound"] for one in reports for each in one["controls"]}

    def field(name):
        return dialog.locator(f"[name={name}]")

    page = visit(server, "account?participant=0901&account=A", requests_may_fail=True)
    dialog = page.get_by_role("dialog")
    sign_in(page, "operator")

    button(page, "Add controls").click()
    field("max_long").fill("1.5")
    button(dialog, "Review").click()
    expect(dialog.get_by_role("alert")).to_contain_text("give a whole number")
    field("max_long").fill("4")
    field("price_collar").fill("0.07")
    field("restricted").check()
    confirm(page, "Add the controls")
    assert bounds() == {"price_collar": 0.0007, "max_long": 4, "restricted": True}
    expect(rows(page, "Controls").last.get_by_role("cell")).to_contain_text(["25.0%", "1", "4"])

    button(page, "Change the controls for A in all classes").click()
    field("max_long").fill("1")
    field("price_collar").fill("")
    field("restricted").uncheck()
    confirm(page, "Change the controls")
    assert bounds() == {"max_long": 1}
    name = rows(page, "Controls").get_by_role("cell").nth(2)
    expect(rows(page, "Controls")).to_have_count(1)
    label = name.inner_text()
    expect(feed(page).first).to_contain_text(f"Control changed by {MARKUP}")
    expect(feed(page).first).to_contain_text(f"{label}: 4 → 1")
    expect(feed(page).first).to_contain_text("0.07% → None")

    server.ok("/v1/trades", tiny.trade("T2"), DESK)
    expect(feed(page).first).to_contain_text(f"Control: {label} · T2")
    page.goto(f"{server.url}/#/what-if?participant=0901&account=A&series=FW20")
    button(page, "Run what-if").click()
    expect(rows(page, "Verdict")).to_contain_text([f"{label}: "])
    expect(rows(page, "Headroom").first.get_by_role("cell")).to_have_text(
        ["A", "Buy FW20", "0", label]
    )

    page.goto(f"{server.url}/#/participant?participant=0901")
    button(page, "Change the controls for A in all classes").click()
    button(dialog, "Remove them all").click()
    button(dialog, "Remove the controls").click()
    expect(panel(page, "Controls")).to_contain_text("None applies")
    assert bounds() == {}

    own = {"type": "thresholds", "participant": "0901", "warning": 61}
    guard = {"type": "class", "class": "W20", "max_price_move": 0.1}
    server.ok("/v1/messages", [own, guard, tiny.tick(25_000)], DESK)
    expect(panel(page, "Through the day")).to_contain_text("warning 61%")
    expect(page.locator(".banner", has_text="Prices held back")).to_contain_text(
        "FW20 (25,000.00, from 2,500.00)"
    )


def test_an_operator_sets_the_terms_of_limits_and_a_participant_only_its_own(server, visit):
    def limit():
        report = server.ok("/v1/participants/0901/accounts/A", None, DESK)["limit"]
        return [report.get(name) for name in ("limit", "own_amount", "ceiling", "until")]

    page = visit(server, "participant?participant=0901", requests_may_fail=True)
    dialog = page.get_by_role("dialog")
    sign_in(page, "operator")

    button(page, "Change the Credit limit").click()
    dialog.get_by_label("On overrun").select_option("Suspend")
    confirm(page, "Change the limit")
    expect(panel(page, "Limits")).to_contain_text("On overrun: Suspend")

    page.goto(f"{server.url}/#/account?participant=0901&account=A")
    for last_day in ("2027-03-18", "2027-03-19"):
        button(page, "Change the Account A limit").click()
        dialog.get_by_label("Ceiling in PLN").fill("8.000,00")
        dialog.get_by_label("Last day").fill(last_day)
        confirm(page, "Change the limit")
        expect(panel(page, "Limits")).to_contain_text(
            f"Ceiling 8,000.00 · Own 10,000.00 · Until {last_day}"
        )

    button(page, "Sign out").click()
    sign_in(page, "participant")
    button(page, "Change the Account A limit").click()
    expect(dialog.get_by_label("Amount in PLN")).to_have_value("10,000.00")
    expect(dialog).to_contain_text("The operator's ceiling of 8,000.00 PLN")
    expect(dialog.get_by_label("Ceiling in PLN")).to_have_count(0)
    dialog.get_by_label("Amount in PLN").fill("20000")
    confirm(page, "Change the limit")
    assert limit() == [8_000, 20_000, 8_000, "2027-03-19"]
    expect(feed(page).first).to_contain_text("Limit changed by bank")
    expect(feed(page).first).to_contain_text("Amount: 10,000.00 PLN → 20,000.00 PLN")
    expect(page.get_by_role("button", name=re.compile("controls"))).to_have_count(0)

    server.ok("/v1/messages", tiny.market("2027-03-22")[0], DESK)
    expect(feed(page).first).to_contain_text("as a temporary change ended")
    assert limit() == [20_000, None, None, None]
