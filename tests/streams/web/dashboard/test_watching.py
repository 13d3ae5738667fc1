import re

from playwright.sync_api import expect

from tests.streams.web.dashboard.pages import (
    await_update,
    button,
    feed,
    figure,
    link,
    panel,
    rows,
    title,
)
from tests.support import tiny


def clearing_account(name, participant="0901", pb="H"):
    return {
        "type": "clearing_account",
        "participant": participant,
        "account": name,
        "collateral_account": pb,
    }


def test_room_held_by_orders_is_shown_apart_from_positions(server, visit):
    orders = [tiny.trade(name, size, type="order") for name, size in (("<i>O1", 1), ("O2", 2))]
    server.ok("/v1/messages", [tiny.trade("T1"), *orders])
    page = visit(server, "participant?participant=0901")
    expect(figure(page, "Held by orders")).to_have_text("3,700.00")
    expect(feed(page)).to_contain_text(["Limit exceeded by 4,800.00 · Order O2"])

    link(panel(page, "Clearing accounts"), "A").click()

    for label, value in (
        ("Margin", "3,700.00"),
        ("Held by orders", "3,700.00"),
        ("Requirement", "7,400.00"),
    ):
        expect(figure(page, label)).to_have_text(value)
    expect(rows(page, "Open orders").get_by_role("cell")).to_contain_text(
        ["<i>O1", "Order", "FW20", "Buy", "1"]
    )
    server.ok("/v1/messages", {"type": "participant", "participant": "0901", "status": "suspended"})
    expect(feed(page).first).to_contain_text("Cancelled")
    expect(panel(page, "Open orders")).to_have_count(0)


def test_the_ranking_and_the_feed_follow_the_book(server, visit):
    server.ok("/v1/trades", tiny.trade("T1"))
    page = visit(server)
    ranking = rows(page, "Participants")
    expect(ranking).to_contain_text(["0901", "0902"])
    expect(ranking.first.get_by_role("cell")).to_contain_text(
        ["0901", "OK", "Account A", "37.0%", "3,700.00", "10,000.00", "996,300.00"]
    )

    trades = [tiny.trade("T2", 2, "0902"), tiny.trade("T3", 1, "0902")]
    server.ok("/v1/messages", [*trades, tiny.tick(2400)])

    expect(ranking).to_contain_text(["0902", "0901"])
    expect(ranking.first).to_contain_text("Overrun")
    expect(page).to_have_title("1 overrun · limitwatch")
    expect(feed(page)).to_contain_text(["Overrun", "Limit exceeded by 1,100.00 · T3"])
    button(page, "Rejections").click()
    expect(feed(page)).to_have_text([re.compile("Rejected")])
    button(page, "All").click()
    page.get_by_label("Filter the feed").fill("overrun 0902")
    expect(feed(page)).to_have_text([re.compile("Overrun")])
    feed(page).get_by_role("link").click()
    expect(title(page)).to_have_text("Clearing account A")


def test_an_update_keeps_focus_and_selection_and_swallows_no_click(server, visit):
    page = visit(server)
    ranking = rows(page, "Participants")
    link(ranking, "0902").focus()
    link(ranking, "0902").evaluate("link => getSelection().selectAllChildren(link)")

    server.ok("/v1/trades", tiny.trade("T1", 1, "0902"))

    expect(ranking).to_contain_text(["0902", "0901"])
    expect(link(ranking, "0902")).to_be_focused()
    assert page.evaluate("getSelection().toString()").strip() == "0902"

    # With time stopped, a press lasts as long as the test needs it to.
    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now() / 1000") + 3600)
    link(ranking, "0901").hover()
    page.mouse.down()
    server.ok("/v1/trades", tiny.trade("T2", 2))
    page.evaluate("import('/dashboard/data/live.js').then((live) => live.refresh())")
    page.mouse.up()
    page.clock.resume()

    expect(title(page)).to_have_text("0901")


def test_drilling_down_to_a_class_marks_its_worst_scenario(server, visit):
    _, w20, future = tiny.market()
    other = [w20 | {"class": "M40"}, future | {"series": "FM40", "class": "M40", "multiplier": 10}]
    server.ok("/v1/messages", [*other, tiny.trade("T1", 2), tiny.trade("T2", -1, series="FM40")])
    page = visit(server)

    rows(page, "Participants").first.get_by_text("Warning", exact=True).click()
    expect(figure(page, "Available collateral")).to_have_text("990,750.00")
    day = panel(page, "Through the day")
    expect(day).to_contain_text("warning 90%")
    expect(day.locator(".plot .line.collateral")).to_have_attribute(
        "d", re.compile(r"^M[\d. HV]+$")
    )
    link(rows(page, "Collateral accounts"), "H").click()
    expect(title(page)).to_have_text("Collateral account H")
    link(rows(page, "Clearing accounts"), "A").press("Enter")

    expect(rows(page, "Limits")).to_contain_text(["Warning"])
    expect(rows(page, "Positions")).to_have_count(2)
    expect(page.get_by_role("img", name="Scenario")).to_have_count(16)
    worst = page.get_by_role("img", name="the worst")
    expect(worst).to_contain_text("Worst")
    expect(worst).to_have_accessible_name(
        "Scenario 13, the worst: price −1 × Z, volatility up: −7,400.00 PLN"
    )

    link(panel(page, "Classes"), "M40").click()
    page.reload()
    expect(worst).to_have_accessible_name(re.compile(r"Scenario 11.*\+1 × Z.*−1,850.00"))
    expect(rows(page, "Positions")).to_have_text([re.compile("FM40")])
    page.go_back()
    expect(rows(page, "Positions")).to_have_count(2)


def test_long_lists_are_paged_and_can_be_searched(server, visit):
    server.ok("/v1/messages", [clearing_account(f"C-{number:02}") for number in range(59)])
    page = visit(server, "participant?participant=0901")
    accounts = panel(page, "Clearing accounts")
    expect(accounts).to_contain_text("1–25 of 60")
    expect(rows(page, "Clearing accounts")).to_have_count(25)

    button(accounts, "Next page").click()
    expect(accounts).to_contain_text("26–50 of 60")
    scrolled = page.get_by_role("main").evaluate("main => main.scrollTop = 300")
    await_update(page)
    assert page.get_by_role("main").evaluate("main => main.scrollTop") == scrolled
    expect(button(accounts, "Next page")).to_be_focused()
    button(accounts, "Last page").click()
    expect(rows(page, "Clearing accounts")).to_have_count(10)

    page.keyboard.press("/")
    page.keyboard.type("c-4")
    expect(page.get_by_role("option")).to_have_count(10)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(title(page)).to_have_text("Clearing account C-41")
    page.get_by_label("Search").fill("nobody")
    expect(page.get_by_role("search")).to_contain_text("No name contains that")
    page.get_by_label("Search").fill("0902")
    page.get_by_role("option").click()
    expect(title(page)).to_have_text("0902")


def test_names_stay_text(server, visit):
    name = "<img src=x onerror=alert(1)> a/b?c#d&e=%2F+{ż}'\""
    names = {"0901": name, "H": name, "A": name, "W20": name, "FW20": name}
    messages = [*tiny.market(), *tiny.member(), tiny.trade("T1", 2), tiny.trade(name)]
    renamed = [{key: names.get(value, value) for key, value in each.items()} for each in messages]
    server.ok("/v1/messages", [*renamed, *tiny.member("..")])
    page = visit(server)

    def expect_text(locator):
        expect(locator).to_contain_text(name)
        expect(page.locator("img:not(.brand img)")).to_have_count(0)

    expect_text(feed(page))
    link(rows(page, "Participants"), name).click()
    link(rows(page, "Collateral accounts"), name).click()
    expect(title(page)).to_have_text(f"Collateral account {name}")
    link(rows(page, "Clearing accounts"), name).click()
    expect_text(panel(page, "Scenarios"))
    button(page, f"Change the Account {name} limit").click()
    expect_text(page.get_by_role("dialog"))
    page.keyboard.press("Escape")
    link(page, f"What-if for {name}").click()
    button(page, "Run what-if").click()
    expect_text(panel(page, "Headroom"))
    page.get_by_label("Search").fill(name)
    expect_text(page.get_by_role("option").last)

    page.goto(f"{server.url}/#/participant?participant=..")
    expect(page.get_by_role("main")).to_contain_text("only one or two dots")
