import re

from playwright.sync_api import expect

from tests.streams.web.dashboard.pages import button, cells, figure, link, panel
from tests.support import hedged, tiny

ACCOUNT = "account?participant=0901&account=A"


def amounts(*values):
    return [f"{value:,.2f}" for value in values]


def expect_sum(page, title, *values):
    expect(panel(page, title).get_by_role("definition")).to_have_text(amounts(*values))


def test_span_and_cash_components_add_up_to_the_margin(server, visit):
    server.ok("/v1/messages", hedged.parameters() + hedged.portfolio())
    page = visit(server, ACCOUNT)

    expect(figure(page, "Method")).to_have_text("SPAN")
    expect(cells(page, "SPAN margin", "W20")).to_have_text(
        ["W20", "2.00 / 1.00", *amounts(3000, 3000, 200, 1500, 0, 0, 1700, 0)]
    )
    expect_sum(page, "SPAN margin", 2200, 0, 2200)
    expect(cells(page, "Cash market margin", "LQ")).to_have_text(
        ["LQ", *amounts(5000, 0, 100, 500, 0, 0, 600, 100)]
    )
    expect_sum(page, "Cash market margin", 600, 100, 700, 2200, 2900)
    expect(figure(page, "Margin")).to_have_text("2,900.00")
    expect(page.get_by_role("img", name="the worst")).to_have_accessible_name(
        re.compile("−1 × PSR.*−3,000.00")
    )

    server.ok("/v1/messages", tiny.tick(60, symbol="PZU"))
    expect_sum(page, "Cash market margin", 720, 0, 720, 2200, 2920)

    link(panel(page, "Classes"), "LQ").click()
    expect(panel(page, "Scenarios")).to_contain_text("have no scenarios")
    expect(cells(page, "Positions", "PZU")).to_contain_text(["Share", "100", "5,100.00"])


def test_an_account_with_only_bonds_is_shown_and_can_try_a_trade(server, visit):
    bought = tiny.trade("T1", 10, series="BOND", price=100)
    server.ok("/v1/messages", [*hedged.parameters(), bought])
    page = visit(server, ACCOUNT)

    expect(cells(page, "Cash market margin", "DR")).to_have_text(
        ["DR", *amounts(20_000, 0, 20, 80, 0, 0, 100, 0)]
    )
    expect(panel(page, "SPAN margin")).to_have_count(0)
    expect(panel(page, "Scenarios")).to_have_count(0)

    link(page, "What-if for BOND").click()
    button(page, "Run what-if").click()

    expect(page.get_by_role("status")).to_have_text("Would be accepted")
    expect(cells(page, "Figures", "Margin")).to_have_text(["Margin", "100.00", "110.00", "+10.00"])
