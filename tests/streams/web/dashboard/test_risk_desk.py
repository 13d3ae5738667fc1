"""Looking back, seeing why and acting, on one service with tokens, since each takes seconds."""

import re

from playwright.sync_api import expect

from streams.web.tokens import Grant, digest, write_grants
from tests.streams.web.dashboard.pages import (
    button,
    cells,
    confirm,
    exported,
    feed,
    figure,
    link,
    panel,
    rows,
    sign_in,
    sort_by,
    title,
)
from tests.support import tiny
from tests.support.process import wait_until

DESK = {"Authorization": "Bearer operator"}
MARKUP = "<img src=x onerror=alert(1)>"
FORMULA = "=1+1"
CLIENTS = 2_010
"""More than the service lists, or writes as CSV, in one answer."""
DECISIONS = "Trades and orders"
PARTICIPANT = "participant?participant=0901"


def test_the_desk_looks_back_sees_why_and_acts(browser, serve, visit, tmp_path):
    grants = [
        Grant("anna", "operator", sha256=digest("operator")),
        Grant("bank", "participant", "0902", sha256=digest("participant")),
    ]
    write_grants(tmp_path / "tokens", grants)
    server = serve("--history", "--tokens", tmp_path / "tokens", "--stale-after", 3600).ready()
    trade_a_morning(server)
    page = visit(server, requests_may_fail=True)
    sign_in(page, "operator")

    def go(route):
        page.goto(f"{server.url}/#/{route}")

    for step in (
        the_biggest_mover_leads_to_the_account_that_moved,
        a_percentage_comes_with_its_two_amounts,
        accounts_are_sorted_and_exported_beyond_the_page,
        trades_are_filtered_paged_and_exported,
        a_rejection_shows_the_book_as_it_stood,
        an_alert_is_acknowledged_with_a_note,
        funds_are_entered_with_their_effect_shown_first,
        changes_say_who_and_from_what_to_what,
        a_participant_sees_its_own_and_cannot_act,
    ):
        step(server, page, go)
        expect(page.locator("img:not(.brand img)")).to_have_count(0)


def trade_a_morning(server):
    """0901 ends 2,000 over its house collateral, chiefly through a loss in account B."""
    _, house, account, _ = tiny.member()
    names = ["B", FORMULA, *(f"C-{number:04}" for number in range(CLIENTS))]
    position = {"type": "position", "participant": "0901", "series": "FW20"}
    opening = [
        *tiny.market(),
        *tiny.member(),
        *tiny.member("0902"),
        house | {"collateral": 70_000},
        *(account | {"account": name} for name in names),
        position | {"account": "B", "quantity": 10},
    ]
    trades = [
        tiny.trade("T1", 2),
        tiny.trade(MARKUP),
        *(tiny.trade(f"X{number}", (-1) ** number, "0902") for number in range(60)),
        tiny.trade("O1", 1, "0902", type="order"),
    ]
    server.ok("/v1/messages", opening, DESK)
    server.ok("/v1/messages", trades, DESK)
    server.ok("/v1/messages", tiny.tick(2375), DESK)
    wait_until(
        lambda: server.ok("/v1/notifications?event=state_changed&participant=0901", None, DESK),
        "the history to catch up",
    )


def the_biggest_mover_leads_to_the_account_that_moved(server, page, go):
    # A contract now needs 3,515 and has lost 2,500. B opened with ten, at 3,700 each.
    expect(rows(page, "Biggest movers").first.get_by_role("cell")).to_have_text(
        ["0901", "+35,180.00", "B", "+23,150.00"]
    )
    link(rows(page, "Biggest movers"), "0901").click()

    expect(rows(page, "By account").first.get_by_role("cell")).to_have_text(
        ["B", "60,150.00", "83.3%", "60,150.00", "+23,150.00"]
    )
    expect(cells(page, "By class", "W20")).to_have_text(
        ["W20", "72,180.00", "100.0%", "+35,180.00"]
    )
    with page.expect_request(re.compile(r"contributions\?minutes=5&")):
        button(page, "5 min").click()
    assert len(exported(page, "By account")) == CLIENTS + 3


def a_percentage_comes_with_its_two_amounts(server, page, go):
    client = {"participant": "0901", "account": "K"}
    covered = [
        {"type": "collateral_account", **client, "kind": "client", "collateral": 50_000},
        {"type": "clearing_account", **client, "collateral_account": "K", "adjustment": 30_000},
    ]
    server.ok("/v1/messages", covered, DESK)
    go(PARTICIPANT)

    expect(figure(page, "Requirement")).to_have_text("102,180.00")
    expect(rows(page, "Limits").first.get_by_role("cell")).to_contain_text(
        ["Collateral", "Overrun", "103.1%", "72,180.00", "70,000.00", "−2,180.00"]
    )
    expect(page.get_by_role("main")).not_to_contain_text(re.compile(r"\b(AL|CL|PA|PB|IMR)\b"))


def accounts_are_sorted_and_exported_beyond_the_page(server, page, go):
    accounts = rows(page, "Clearing accounts").get_by_role("link")
    sort_by(page, "Clearing accounts", "Requirement")
    expect(accounts).to_contain_text(["B", "K", "A"])

    saved = exported(page, "Clearing accounts")
    assert [row["Account"] for row in saved[:3]] == ["B", "K", "A"]
    assert float(saved[0]["Requirement"]) == 60_150
    assert len({row["Account"] for row in saved}) == len(saved) == CLIENTS + 4
    assert f"'{FORMULA}" in {row["Account"] for row in saved}

    for name in ("By account", "By class", "Collateral accounts", "Clearing accounts"):
        headings = panel(page, name).get_by_role("columnheader")
        for index in range(headings.count()):
            headings.nth(index).get_by_role("link").click()
            expect(headings.nth(index)).to_have_attribute("aria-sort", re.compile("ending"))
            expect(rows(page, name).first).to_be_visible()
    sort_by(page, "Clearing accounts", "Account")
    expect(accounts.first).to_have_text(FORMULA)
    sort_by(page, "Clearing accounts", "Account")
    page.reload()
    expect(accounts).to_contain_text(["K", f"C-{CLIENTS - 1}"])


def trades_are_filtered_paged_and_exported(server, page, go):
    found, filters = rows(page, DECISIONS), page.get_by_role("form", name="Filters")
    go("account?participant=0902&account=A")
    link(page, "Trades of today").click()
    expect(found).to_have_count(50)
    expect(found.first).to_contain_text(re.compile("O1.*Order.*Buy 1 FW20 at 2,500.00.*anna"))
    expect(page.locator(".caution")).to_have_count(0)
    button(page, "Older page").click()
    expect(found).to_have_count(11)
    # The service cuts a file at 100,000 rows. With a limit it does so sooner, in the same way.
    page.route("**/*format=csv*", lambda call: call.continue_(url=f"{call.request.url}&limit=25"))
    assert [row["id"] for row in exported(page, DECISIONS)] == [
        "O1",
        *(f"X{number}" for number in range(59, -1, -1)),
    ]
    page.unroute("**/*format=csv*")
    button(page, "Newer page").click()
    expect(found).to_have_count(50)

    button(filters, "Clear").click()
    expect(filters.get_by_label("Participant")).to_have_value("")
    filters.get_by_label("Verdict").select_option("Rejected")
    button(filters, "Last hour").click()
    expect(found).to_have_count(1)
    page.reload()
    expect(found).to_contain_text(["Account A: 1,100.00 over its 10,000.00"])
    expect(filters.get_by_label("Verdict")).to_have_value("rejected")
    expect(filters.get_by_label("From")).not_to_have_value("")

    filters.get_by_label("Until").fill("2001-02-03T04:05")
    button(filters, "Search").click()
    expect(page.get_by_role("alert")).to_contain_text("until")
    filters.get_by_label("From").fill("2001-02-02T04:05")
    button(filters, "Search").click()
    expect(panel(page, DECISIONS)).to_contain_text("Nothing matches")


def a_rejection_shows_the_book_as_it_stood(server, page, go):
    busy = {"type": "error", "message": "the book is still being rebuilt"}
    page.route("**/explanation*", lambda call: call.fulfill(status=503, json=busy), times=1)
    feed(page).filter(has_text="Rejected").get_by_role("link").click()

    expect(title(page)).to_have_text(f"Trade {MARKUP}")
    expect(panel(page, "Decision")).to_contain_text(re.compile("Buy 1 FW20 at 2,500.00.*anna"))
    expect(cells(page, "Limits", "Account A")).to_contain_text(
        ["7,400.00 of 10,000.00", "11,100.00 of 10,000.00", "−1,100.00"]
    )
    expect(panel(page, "Positions")).to_contain_text("Long 2 FW20 carries the most: 7,400.00")
    expect(cells(page, "Prices", "FW20").nth(3)).to_have_text("2,500.00")
    expect(page.get_by_role("img", name="the worst")).to_have_accessible_name(re.compile("−7,400"))
    expect(panel(page, "Parameters")).to_contain_text("Margin rate 0.074")
    expect(panel(page, "Controls")).to_contain_text("None applied")

    page.get_by_role("combobox", name="Search").fill("X7")
    page.keyboard.press("Enter")
    expect(title(page)).to_have_text("Trade X7")
    expect(panel(page, "Decision")).to_contain_text("Sell 1 FW20")
    go("decision?participant=0901&id=never")
    expect(page.get_by_role("alert")).to_contain_text("It cannot be explained")


def an_alert_is_acknowledged_with_a_note(server, page, go):
    def acknowledge(item, note):
        button(item, "Acknowledge").click()
        page.get_by_label("Note").fill(note)
        page.keyboard.press("Enter")
        expect(item).to_contain_text(re.compile(f"anna, [^:]+:\\d+:\\d+: {re.escape(note)}"))

    page.get_by_role("link", name=re.compile("^Alerts")).click()
    expect(title(page)).to_have_text("Alerts")
    expect(panel(page, "Open alerts")).to_contain_text("3 of 3 not acknowledged")

    acknowledge(rows(page, "Open alerts").filter(has_text="Collateral limit"), MARKUP)
    acknowledge(feed(page).filter(has_text="Rejected"), "Rang them")

    expect(page.locator(".to-alerts .count")).to_have_text("2")
    expect(feed(page).filter(has_text="0901 Collateral").first).to_contain_text(MARKUP)
    assert sum(MARKUP in row["Acknowledged"] for row in exported(page, "Open alerts")) == 1
    link(page, "Earlier notifications").click()
    expect(rows(page, "Notifications").filter(has_text="Rejected")).to_contain_text("Rang them")
    assert "trade_rejected" in {row["event"] for row in exported(page, "Notifications")}


def funds_are_entered_with_their_effect_shown_first(server, page, go):
    def collateral():
        return server.ok("/v1/participants/0901/collateral-accounts/H", None, DESK)["collateral"]

    def review(amount):
        dialog.get_by_label("Amount in PLN").fill(amount)
        button(dialog, "Review").click()

    dialog, (_, house, _, _) = page.get_by_role("dialog"), tiny.member()
    go(PARTICIPANT)
    button(page, "Top up").click()
    review("25,000")
    expect(dialog.get_by_role("alert")).to_contain_text("can be read in two ways")
    review("25 000,50")
    expect(dialog.get_by_role("row")).to_contain_text(
        [
            "70,000.00 PLN95,000.50 PLN",
            "103.1% Overrun72,180.00 of 70,000.0076.0% OK72,180.00 of 95,000.50",
        ]
    )
    assert collateral() == 70_000

    server.ok("/v1/messages", house | {"collateral": 71_000}, DESK)
    button(dialog, "Confirm").click()
    expect(dialog.get_by_role("alert")).to_contain_text(re.compile("Nothing was changed.*71,?000"))
    button(dialog.locator(".confirmation"), "Cancel").click()
    expect(rows(page, "Funds").first).to_contain_text("71,000.00")

    for label, amount in (
        ("Top up: Collateral in H", "25.000,50"),
        ("Deposit: Deposited margin", "0,10"),
        ("Deposit: Initial deposit", "5 000"),
        ("Change: Credit allowance", "40,000.00"),
    ):
        button(page, label).click()
        dialog.get_by_label("Amount in PLN").fill(amount)
        confirm(page, "Confirm")
    expect(rows(page, "Funds")).to_contain_text(
        ["96,000.50", "1,000,000.10", "5,000.00", "40,000.00"]
    )
    assert collateral() == 96_000.5


def changes_say_who_and_from_what_to_what(server, page, go):
    wait_until(
        lambda: "40000" in str(server.ok("/v1/changes?limit=1", None, DESK)["changes"]),
        "the history to catch up",
    )
    link(page.locator(".heading"), "Changes").click()

    expect(rows(page, "Changes").nth(3).get_by_role("cell")).to_contain_text(
        ["anna", "Collateral account", "0901 · H", "Collateral: 71,000.00 PLN → 96,000.50 PLN"]
    )
    assert exported(page, "Changes")[0]["field"] == "credit_allowance"


def a_participant_sees_its_own_and_cannot_act(server, page, go):
    go("decisions")
    button(page, "Sign out").click()
    sign_in(page, "participant")

    expect(rows(page, DECISIONS)).to_have_count(50)
    assert {row["participant"] for row in exported(page, DECISIONS)} == {"0902"}
    link(rows(page, DECISIONS), "O1").click()
    expect(cells(page, "Limits", "Account A")).to_contain_text(["3,700.00 of 10,000.00"])
    go("participant?participant=0902")
    expect(rows(page, "Funds")).to_have_count(4)
    expect(page.get_by_role("button", name=re.compile("Top up|Deposit|Ack"))).to_have_count(0)


def test_two_kafka_workers_show_one_history_and_one_acknowledgement(browser, deployment, visit):
    names = "0901", "0902", "0903"
    deployment.options = [*deployment.options, "--history"]
    first, second = deployment.start_sharing(2)
    first.ok("/v1/messages", tiny.market() + [each for one in names for each in tiny.member(one)])
    first.ok("/v1/messages", [tiny.trade(f"T{n}", 2, name) for name in names for n in (1, 2)])
    first.ok("/v1/messages", tiny.tick(2400))
    wait_until(lambda: len(second.ok("/v1/decisions")["decisions"]) == 6, "the history")

    page = visit(first, "alerts", requests_may_fail=True)
    expect(rows(page, "Open alerts")).to_have_count(3)
    button(rows(page, "Open alerts").filter(has_text="0902"), "Acknowledge").click()
    page.get_by_label("Note").fill("Mine")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_be_hidden()

    page = visit(second, requests_may_fail=True)
    expect(rows(page, "Open alerts").filter(has_text="0902")).to_contain_text("Mine")
    expect(rows(page, "Biggest movers")).to_contain_text(["+11,104.00"] * 3)
    link(page, "History").click()
    expect(rows(page, DECISIONS)).to_have_count(6)
    assert len(exported(page, DECISIONS)) == 6
    link(rows(page, DECISIONS).filter(has_text="0903"), "T2").click()
    expect(cells(page, "Limits", "Account A")).to_contain_text(["14,800.00 of 10,000.00"])
