"""Finds things on the dashboard as a user would: by role and label."""


def panel(page, title):
    return page.get_by_role("region", name=title, exact=True)


def rows(page, title):
    return panel(page, title).locator("tbody tr")


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def link(within, name):
    return within.get_by_role("link", name=name, exact=True)


def figure(page, label):
    return page.locator(".figures > div", has=page.get_by_text(label, exact=True)).locator("dd")


def feed(page):
    return page.get_by_role("complementary", name="Feed").get_by_role("listitem")


def title(page):
    return page.get_by_role("heading", level=1)


def await_update(page):
    """A round begins only once the one before has been drawn, so two beginnings span one."""
    for _ in range(2):
        page.wait_for_event("request", lambda request: request.url.endswith("/v1/overview"))
