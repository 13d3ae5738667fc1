from importlib.resources import files

import pytest

MODULE = (files("streams.web") / "dashboard/text/numbers.js").read_text()
READ = """async ([source, texts, decimals]) => {
  const { parseNumber } = await import(`data:text/javascript,${encodeURIComponent(source)}`);
  return texts.map((text) => {
    try { return parseNumber(text, decimals); } catch (error) { return error.message; }
  });
}"""
AMOUNTS = {
    "25 000,50": 25_000.5,
    "25\u00a0000,50": 25_000.5,
    "25\u202f000,5": 25_000.5,
    "25,000.50": 25_000.5,
    "25.000,50": 25_000.5,
    "25 000.50": 25_000.5,
    " 25000,50 ": 25_000.5,
    "1,250,000": 1_250_000,
    "1.250.000": 1_250_000,
    "25,5": 25.5,
    "25.50": 25.5,
    "0": 0,
    "25,000": "“25,000” can be read in two ways. Type 25 000 or 25.",
    "25.000": "“25.000” can be read in two ways. Type 25 000 or 25.",
    "1,500": "“1,500” can be read in two ways. Type 1 500 or 1.5.",
    "1.234": "“1.234” can be read in two ways. Type 1 234.",
    **dict.fromkeys(["", "-5", "1e3", "0,125", "2 50", "1,25,000", "1,000,50", "1.000.50"]),
    **dict.fromkeys(["1 000,000.5", "25,", ",5", "Infinity", "9" * 400]),
}
PRICES = {
    "4.285": "“4.285” can be read in two ways. Type 4 285 or 4.2850.",
    "4,2850": 4.285,
    "0.125": 0.125,
    "2 500,125": 2_500.125,
}


@pytest.mark.parametrize(("cases", "decimals"), [(AMOUNTS, 2), (PRICES, 9)], ids=["PLN", "price"])
def test_a_number_is_read_in_either_style_and_never_guessed(browser, cases, decimals):
    with browser.new_page() as page:
        read = page.evaluate(READ, [MODULE, list(cases), decimals])

    assert dict(zip(cases, read, strict=True)) == cases
