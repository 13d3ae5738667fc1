from playwright.sync_api import expect

from tests.streams.web.dashboard.pages import rows


def test_a_429_keeps_the_page_and_says_that_its_figures_are_old(server, visit):
    page = visit(server, "participant?participant=0901", requests_may_fail=True)
    expect(rows(page, "Limits")).to_have_count(3)
    refusal = {"type": "error", "code": "over_share", "message": "this token holds its share"}

    page.route("**/history", lambda route: route.fulfill(status=429, json=refusal))

    expect(page.locator(".banner")).to_contain_text("this token holds its share; still trying")
    expect(rows(page, "Limits")).to_have_count(3)
    page.unroute("**/history")
    expect(page.locator(".connection")).to_contain_text("Live")
