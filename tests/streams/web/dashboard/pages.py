"""Finds things on the dashboard as a user would: by role and label."""

import csv

from playwright.sync_api import expect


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


def cells(page, title, name):
    return rows(page, title).filter(has_text=name).get_by_role("cell")


def sign_in(page, token):
    page.get_by_label("Access token").fill(token)
    page.keyboard.press("Enter")


def confirm(page, verb):
    dialog = page.get_by_role("dialog")
    button(dialog, "Review").click()
    button(dialog.locator(".confirmation"), verb).click()
    expect(dialog).to_be_hidden()


def sort_by(page, title, column):
    link(panel(page, title).locator("thead"), column).click()


def exported(page, title):
    """The rows of the file that a table's button saves, by heading."""
    with page.expect_download() as download:
        button(page, f"Export {title} as CSV").click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def await_update(page):
    """A round begins only once the one before has been drawn, so two beginnings span one."""
    for _ in range(2):
        page.wait_for_event("request", lambda request: request.url.endswith("/v1/overview"))
