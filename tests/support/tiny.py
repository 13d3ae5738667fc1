"""The smallest market that can reject a trade: one future with a margin of 3,700 a contract."""

import json


def market(date="2027-03-17"):
    return [
        {"type": "session", "date": date},
        {"type": "class", "class": "W20", "margin_rate": 0.074},
        {
            "type": "series",
            "series": "FW20",
            "class": "W20",
            "kind": "future",
            "multiplier": 20,
            "reference_price": 2500,
            "expiry": "2037-06-18",
        },
    ]


def member(name="0901", limit=10_000):
    """Its account A may hold two contracts."""
    of = {"participant": name}
    return [
        {"type": "participant", **of, "deposited_margin": 1e6},
        {"type": "collateral_account", **of, "account": "H", "kind": "house", "collateral": 1e6},
        {"type": "clearing_account", **of, "account": "A", "collateral_account": "H"},
        {"type": "limit", **of, "level": "PA", "account": "A", "amount": limit, "binding": True},
    ]


def trade(trade_id, quantity=1, participant="0901", **changes):
    return {
        "type": "trade",
        "id": trade_id,
        "participant": participant,
        "account": "A",
        "series": "FW20",
        "side": "buy" if quantity > 0 else "sell",
        "quantity": abs(quantity),
        "price": 2500,
    } | changes


def tick(price, **more):
    return {"type": "price", "symbol": "FW20", "price": price} | more


def held(server):
    (position,) = server.ok("/v1/participants/0901/accounts/A")["positions"]
    return position["today"]


def growing_lots(rounds):
    """Each round lowers the opening position in a share and buys it back, so that the net position
    stays small while that of each day grows. By the 24th, their costs pass 64 bits."""
    yield {
        "type": "cash_class",
        "class": "L",
        "kind": "liquidity",
        "specific_risk": 0.1,
        "market_risk": 0,
    }
    share = {"series": "SH", "class": "L", "kind": "share", "multiplier": 1}
    yield {"type": "series", **share, "reference_price": 100}
    yield from member("0907", limit=1e12)
    for number in range(rounds):
        position = {"type": "position", "participant": "0907", "account": "A", "series": "SH"}
        yield position | {"quantity": -2 * 10**9 - number * 4 * 10**9}
        yield trade(f"L{number}", 4 * 10**9, "0907", series="SH", price=100)


ESCAPED_ZERO_PRICE = json.dumps(trade("zero", price=0)).replace('"id"', '"\\u0069d"').encode()
