import re

from playwright.sync_api import expect

from streams.demo.members import EXPOSED
from streams.demo.story import TOP_UP
from tests.streams.web.dashboard.pages import panel, rows, title
from tests.support.process import Server, patched

# The demo as it is, except that it waits before the top-up, so that the row stays red.
UNTIL_THE_TOP_UP = f"""
import itertools
from streams.demo.story import Story
seconds = Story.seconds
Story.seconds = lambda story: itertools.islice(seconds(story), {TOP_UP})
"""


def test_two_clicks_lead_from_the_red_row_to_the_account_and_position(browser, visit, tmp_path):
    with patched(UNTIL_THE_TOP_UP):
        demo = Server(tmp_path / "log", "--speed", 100, command="demo")
    try:
        page = visit(demo.ready(), requests_may_fail=True)
        red = rows(page, "Participants").filter(has_text="Overrun").first
        expect(red).to_contain_text(EXPOSED[0])

        red.click()
        first = rows(page, "By account").first
        expect(first).to_contain_text(re.compile(rf"^{EXPOSED[1]}.*\+\d{{3}},\d{{3}}\.\d\d$"))
        expect(first).to_be_in_viewport()
        first.click()

        expect(title(page)).to_have_text(f"Clearing account {EXPOSED[1]}")
        finding = panel(page, "Positions").get_by_text("carries the most")
        expect(finding).to_contain_text(re.compile(r"Long 400 FW20\w+ carries the most: 2,\d{3},"))
        expect(finding).to_be_in_viewport()
    finally:
        demo.stop()
