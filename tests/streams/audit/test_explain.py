import json

from tests.support import hedged, tiny
from tests.support.process import limitwatch


def test_explain_shows_the_span_and_cash_parameters_and_components_in_use(serve, tmp_path):
    data = ["--data-dir", tmp_path / "data"]
    setup = tiny.market() + tiny.member() + tiny.member("0902") + hedged.parameters()
    trades = [tiny.trade("T1", 9), tiny.trade("T2", 1, "0902")]
    later = {"type": "span_class", "class": "W20", "price_scan_range": 0.2}
    serve().ready().ok("/v1/messages", [*setup, *hedged.portfolio(), *trades, later])

    printed = limitwatch("explain", "0901", "T1", *data).stdout
    (under_prcm,) = json.loads(limitwatch("explain", "0902", "T2", "--json", *data).stdout)

    text = " ".join(printed.split())
    for shown in [
        "T1 of 0901 was rejected",
        "Account A binding 10,000.00",
        "Loss on today's trades",
        "Scan risk 3,000.00 1,000.00",
        "Intra-class charge 200.00 0.00",
        "Inter-class credit 1,500.00 500.00",
        "Mark to market 100.00",
        "SPAN class W20: price_scan_range 0.06,",
        "Level 2: FW20-FAR",
        "Spread 1: margin 200.0 for 1 of level 1 on A, 1 of level 2 on B",
        "SPAN credit 1: rate 0.5 for 1 of W20 on A, 1 of M40 on B",
        "Cash class LQ: kind liquidity, specific_risk 0.02, market_risk 0.1",
    ]:
        assert shown in text
    assert "Cash class DR" not in text
    assert not any(under_prcm["grounds"]["span"].values())


def test_explain_shows_executions_amendments_and_corrections_after_a_kill(serve, tmp_path):
    data, names = ["--data-dir", tmp_path / "data"], {"participant": "0901"}
    server = serve().ready()
    server.ok("/v1/messages", tiny.market() + tiny.member())
    server.ok(
        "/v1/messages",
        [
            tiny.trade(1, type="order", good_till="2027-03-19"),
            {"type": "amend", "id": 2, "order": 1, "quantity": 2, **names},
            tiny.trade(3, 3),
            {"type": "control", "max_long": 2, **names},
            tiny.trade(3, 3, executed=True),
            {"type": "correction", "id": 4, "trade": 3, "quantity": 1, **names},
        ],
    )
    [refusal] = server.ok("/v1/messages", {"type": "session", "date": "2972-03-18"})
    server.kill()

    def explained(number):
        return " ".join(limitwatch("explain", "0901", number, *data).stdout.split())

    assert "FW20" in refusal["message"]
    assert "Open afterwards: 2" in explained("2")
    assert "Requirement 3,700.00 7,400.00" in explained("2")
    execution = explained("3")
    assert execution.index("was rejected") < execution.index("was booked as executed")
    assert "all all max_long 2 2" in execution
    assert "max_long: the bound for 0901 is 2, and this would make it 5" in execution
    assert "Requirement 18,500.00 11,100.00" in explained("4")
