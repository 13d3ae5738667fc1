from playwright.sync_api import expect

from tests.streams.web.dashboard.pages import await_update, button, feed, panel, rows
from tests.support import tiny

ACCOUNT = "account?participant=0901&account=A"


def limit_of(server, path="accounts/A"):
    limit = server.ok(f"/v1/participants/0901/{path}")["limit"]
    return limit and (limit["limit"], limit["binding"])


def test_what_if_tries_a_basket_and_books_nothing(server, visit):
    page = visit(server, "what-if?participant=0901&account=A")
    page.get_by_label("Series of trade 1").press_sequentially("FW")
    await_update(page)
    page.keyboard.type("2")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_have_text("Trade 1: FW2 is not a listed series.")
    page.keyboard.type("0")
    page.keyboard.press("Enter")

    expect(page.get_by_role("status")).to_have_text("Would be accepted")
    expect(rows(page, "Headroom").first.get_by_role("cell")).to_have_text(
        ["A", "Buy FW20", "2", "Account A"]
    )

    button(page, "Add a trade").click()
    expect(panel(page, "Verdict")).to_contain_text("The form has changed")
    page.get_by_label("Series of trade 2").fill("FW20")
    page.get_by_label("Quantity of trade 2").fill("2")
    button(page, "Run what-if").click()

    expect(rows(page, "Verdict")).to_contain_text(["Accepted", "Rejected"])
    expect(rows(page, "Limits").first.get_by_role("cell")).to_have_text(
        [
            "Account A",
            "Binding",
            "0.0% OK0.00 of 10,000.00",
            "111.0% Overrun11,100.00 of 10,000.00",
            "−1,100.00",
        ]
    )
    expect(rows(page, "Figures").first.get_by_role("cell")).to_have_text(
        ["Available collateral", "1,000,000.00", "988,900.00", "−11,100.00"]
    )
    assert server.ok("/v1/participants/0901/accounts/A")["positions"] == []


def test_a_limit_changes_only_once_confirmed(server, visit):
    server.ok("/v1/trades", tiny.trade("T1", 2))
    page = visit(server, ACCOUNT)
    dialog = page.get_by_role("dialog")

    def review(amount):
        dialog.get_by_label("Amount in PLN").fill(amount)
        page.keyboard.press("Enter")

    button(page, "Change the Account A limit").click()
    review("7,000")
    expect(dialog.get_by_role("alert")).to_contain_text("can be read in two ways. Type 7 000 or 7.")
    review("7,5 thousand")
    expect(dialog.get_by_role("alert")).to_contain_text("Give an amount")
    review("9000000000000")
    button(dialog, "Change the limit").click()
    expect(dialog.get_by_role("alert")).to_contain_text("Nothing was changed: amount")
    button(dialog, "Back").click()
    review("7 000,00")
    expect(dialog.get_by_role("row").last.get_by_role("cell")).to_have_text(
        ["10,000.00 PLN", "7,000.00 PLN"]
    )
    expect(dialog).to_contain_text("overrun by 400.00 PLN")
    page.keyboard.press("Enter")
    expect(dialog).to_be_hidden()
    assert limit_of(server) == (10_000, True)

    button(page, "Change the Account A limit").click()
    dialog.get_by_label("Informational").check()
    review("7000")
    button(dialog, "Change the limit").click()
    expect(rows(page, "Limits")).to_contain_text(["Overrun"])
    assert limit_of(server) == (7_000, False)

    button(page, "Change the Account A limit").click()
    button(dialog, "Remove the limit").click()
    expect(dialog).to_contain_text("No limit")
    assert limit_of(server) == (7_000, False)
    button(dialog, "Remove the limit").click()
    expect(panel(page, "Limits")).to_contain_text("no limit of its own")
    assert limit_of(server) is None

    page.goto(f"{server.url}/#/collateral-account?participant=0901&account=H")
    expect(panel(page, "Clearing accounts")).to_be_visible()
    button(page, "Set a limit").click()
    review("50 000.25")
    button(dialog, "Set the limit").click()
    expect(dialog).to_be_hidden()
    assert limit_of(server, "collateral-accounts/H") == (50_000.25, True)


def test_participant_controls_act_only_once_confirmed(server, visit):
    page = visit(server, "participant?participant=0901", requests_may_fail=True)
    dialog = page.get_by_role("dialog")

    def review_suspension():
        button(page, "Kill switch").click()
        dialog.get_by_label("Suspended").check()
        button(dialog, "Review").click()
        expect(dialog).to_contain_text("Every trade is rejected", use_inner_text=True)

    review_suspension()
    button(dialog, "Cancel").click()
    assert server.ok("/v1/trades", tiny.trade("T1"))["status"] == "accepted"

    review_suspension()
    page.route("**/v1/messages", lambda route: route.abort(), times=1)
    button(dialog, "Suspend 0901").click()
    expect(dialog.get_by_role("alert")).to_contain_text("may or may not have been made")
    button(dialog, "Suspend 0901").click()
    expect(page.locator(".heading")).to_contain_text("Suspended")
    assert server.ok("/v1/trades", tiny.trade("T2"))["reason"] == "suspended"
    expect(feed(page)).to_contain_text(["Suspended · T2"])

    button(page, "Change the Credit limit").click()
    dialog.get_by_label("Binding").check()
    button(dialog, "Review").click()
    button(dialog, "Change the limit").click()
    expect(rows(page, "Limits")).to_contain_text(["Informational", "Binding", "Informational"])
