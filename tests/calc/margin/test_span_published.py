"""SPAN against figures that others have published. Each test names its source."""

import pytest

from tests.support import messages as m

ICE_ARRAYS = {
    "FUT": [0, 0, -767, -767, 767, 767, -1533, -1533,
            1533, 1533, -2300, -2300, 2300, 2300, -2277, 2277],
    "PUT": [-186, 225, 188, 611, -609, -224, 514, 934,
            -1083, -734, 795, 1201, -1605, -1303, 613, -1824],
    "CALL": [-178, 212, -504, -84, 100, 451, -876, -440,
             333, 636, -1296, -855, 522, 774, -1475, 334],
}  # fmt: skip
ICE_TOTALS = [
    -526, 623, -1437, -180, 242, 1261, -2485, -1161,
    882, 1745, -3679, -2321, 1393, 2099, -4236, 883,
]  # fmt: skip


def holding(**quantities):
    return [m.position(name, quantity) for name, quantity in quantities.items()]


def test_ices_scan_risk_of_a_short_future_a_short_put_and_four_calls():
    """ICE Clear US, SPAN Margin System v1.0 (September 2015), section 2.2.1."""
    arrays = [m.series_update(name, risk_array=array) for name, array in ICE_ARRAYS.items()]

    report = m.span_book(*arrays, *holding(FUT=-1, PUT=-1, CALL=4)).classes()["W20"]

    assert [-value for value in report.scenarios] == ICE_TOTALS
    assert (report.span.scan_risk, report.worst_scenario) == (2099, 14)


def test_ices_array_of_a_future_is_computed_from_its_scan_range():
    """The same section. Its extremes are 99% of the range of 2,300: three ranges, weighted 0.33."""
    driver = m.span_book(*holding(FUT=1), price_scan_range=2300 / 40_000, extreme_weight=0.33)

    assert [round(-value) for value in driver.classes()["W20"].scenarios] == ICE_ARRAYS["FUT"]


def test_ices_charge_for_spreads_between_tiers():
    """Section 2.3.1: 3 spreads at 200, 3 at 100 and 2 at 300. The positions are ours."""
    futures = [
        m.future(name, expiry=f"2027-{month}-17") for name, month in (("F3", "09"), ("F4", "12"))
    ]
    spreads = [m.spread(1, 200, 1, 2), m.spread(2, 100, 1, 3), m.spread(3, 300, 1, 4)]

    driver = m.span_book(*futures, *holding(FUT=8, FAR=-3, F3=-3, F4=-5), spreads=spreads)

    assert driver.classes()["W20"].span.intra_class_charge == 1500


def test_ices_short_option_minimum():
    """Section 2.6: five short options at 100 each."""
    driver = m.span_book(*holding(CALL=-2, PUT=-3), short_option_minimum=100)

    assert driver.classes()["W20"].span.short_option_minimum == 500


@pytest.mark.parametrize(
    ("intraday_range", "margin", "most_contracts"),
    [(None, 2840, 1), (0.0355, 1420, 3), (0.026, 1040, 4)],
)
def test_ings_fw20_margin_and_the_contracts_that_5000_pln_buys(
    intraday_range, margin, most_contracts
):
    """FW20 at 2,000 points. ING gives the first two cases, and KDPW_CCP's intraday rate of 2.6%.

    https://www.ing.pl/indywidualni/inwestycje-i-oszczednosci/inwestycje-gieldowe/depozyt-intraday
    """
    driver = m.span_book(
        m.clearing_account(intraday=True),
        m.account_limit(5000),
        price_scan_range=0.071,
        intraday_price_scan_range=intraday_range,
    )
    driver.fill(m.trade())
    assert driver.account().margin == margin
    driver.fill(*(m.trade() for _ in range(most_contracts - 1)))
    assert driver.decide(m.trade()).reason == "limit_exceeded"


def test_kdpws_deltas_of_29_march_2011():
    """KDPW's slides, https://slideplayer.pl/amp/832807, scale every delta by 10.

    The last option's position is inferred from its delta value.
    """
    rows = [
        (m.future("FW20U11", expiry="2011-09-16"), -2, 1, -20),
        (m.future("FW20H12", expiry="2012-03-16"), -3, 1, -30),
        (m.option("OW20F1270", expiry="2011-06-17"), 1, 0.7028, 7.028),
        (m.option("OW20L1270", expiry="2011-12-16"), 2, 0.6151, 12.302),
        (m.option("OW20R1270", "put", expiry="2011-06-17"), -1, -0.3032, 3.032),
        (m.option("OW20X1270", "put", expiry="2011-12-16"), -2, -0.3574, 7.148),
        (m.future("FW40U11", "W40", expiry="2011-09-16"), 2, 1, 20),
    ]
    driver = m.Driver(
        m.session("2011-03-29"),
        m.index_class(reference_price=2816.07),
        m.index_class("W40", underlying="mWIG40", reference_price=2902.78),
        *(m.span_class(name, price_scan_range=0.1) for name in ("W20", "W40")),
        m.participant(),
        m.collateral_account(kind="house"),
        m.clearing_account(collateral_account="HOUSE", method="span"),
    )
    for series, quantity, delta, value in rows:
        name = series["series"]
        driver.send(
            series | {"composite_delta": delta, "delta_scaling": 10},
            m.clearing_account(name, collateral_account="HOUSE", method="span"),
            m.position(name, quantity, name),
            m.position(name, quantity),
        )
        alone = driver.classes(name)[series["class"]].span
        assert alone.long_deltas - alone.short_deltas == value

    w20 = driver.classes()["W20"].span
    assert (w20.short_deltas, w20.long_deltas) == (50, 29.51)


@pytest.mark.parametrize(("scan_range", "margin"), [(0.074, 29_197), (0.037, 14_599)])
def test_eight_fw20z1420_on_31_october_2014(scan_range, margin):
    """Results in whole PLN from github.com/itorK/SPAN-margin-calculator, at the day's range and
    at 3.7 points less. The price of 2,466 and the range of 7.4% are inferred from them."""
    price = m.series_update("FUT", reference_price=2466)

    driver = m.span_book(price, *holding(FUT=8), price_scan_range=scan_range)

    assert round(driver.account().margin) == margin
