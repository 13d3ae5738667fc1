import csv

from tests.support import tiny
from tests.support.process import limitwatch

NAME = "=1+1"


def test_each_percentage_stands_beside_its_amounts_in_the_tables_and_in_safe_csv(serve):
    server, of = serve().ready(), {"participant": NAME}
    clients = {"type": "collateral_account", **of, "account": "C", "kind": "client"}
    server.ok(
        "/v1/messages",
        [
            *tiny.market(),
            *tiny.member(),
            *tiny.member(NAME, limit=1e6),
            tiny.member(NAME)[1] | {"collateral": 2_000},
            clients | {"collateral": 4_800},
            {"type": "clearing_account", **of, "account": "A", "collateral_account": "C"},
            tiny.trade("T1", 2, NAME),
            tiny.trade("T2"),
            tiny.trade("lost", series="?", executed=True),
        ],
    )

    text = " ".join(limitwatch("status", "--url", server.url).stdout.split())
    exported = limitwatch("status", "--url", server.url, "--csv")

    assert f"{NAME} overrun Collateral 130.00% 2,600.00 2,000.00" in text
    assert "0901 ok Account A 37.00% 3,700.00 10,000.00" in text
    assert f"{NAME} -600.00 0.74% 7,400.00 1,000,000.00" in text
    first, _ = csv.DictReader(exported.stdout.splitlines())
    assert first == {
        "participant": f"'{NAME}",
        "status": "active",
        "state": "overrun",
        "worst_limit": "Collateral",
        "worst_used_percent": "130.0",
        "worst_used": "2600.0",
        "worst_out_of": "2000.0",
        "requirement": "7400.0",
        "available_limit": "-600.0",
        "transaction_used_percent": "0.74",
        "transaction_used": "7400.0",
        "transaction_out_of": "1000000.0",
    }
    assert "not booked: 0901 (1)" in exported.stderr
    assert "together" in limitwatch("status", "--csv", "--json").stderr
