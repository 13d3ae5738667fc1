"""An example of each type of message. Together they are a small book that loads.

A marked row is passed over only while it equals its example, so a change here makes the templates
that users already have stop with an error.

The day is long past. Should it be loaded after all, a running book refuses it, and a new book can
still open any real day.
"""

import datetime
from typing import Any

_DAY = datetime.date(2024, 3, 13)
_MEMBER = {"participant": "EXAMPLE"}
_ACCOUNT = _MEMBER | {"account": "EXAMPLE-1"}
_DEAL = _ACCOUNT | {"series": "EXAMPLE-FUT", "side": "buy", "quantity": 2, "price": 2500}


def _credit(first: str, second: str) -> list[dict[str, Any]]:
    legs = [{"class": first, "side": "A"}, {"class": second, "side": "B"}]
    return [{"priority": 1, "rate": 0.5, "legs": legs}]


EXAMPLES: dict[str, dict[str, Any]] = {
    "session": {"date": _DAY},
    "class": {"class": "EXAMPLE-INDEX", "margin_rate": 0.074},
    "parameter_set": {"set": "EXAMPLE-SET", "parts": 1},
    "span_class": {"class": "EXAMPLE-INDEX", "price_scan_range": 0.08},
    "span_credits": {"credits": _credit("EXAMPLE-INDEX", "EXAMPLE-OTHER"), "set": "EXAMPLE-SET"},
    "cash_class": {"class": "EXAMPLE-SHARES", "kind": "liquidity"}
    | {"specific_risk": 0.03, "market_risk": 0.09},
    "cash_credits": {"credits": _credit("EXAMPLE-SHARES", "EXAMPLE-OTHER")},
    "series": {"series": "EXAMPLE-FUT", "class": "EXAMPLE-INDEX", "kind": "future"}
    | {"multiplier": 20, "reference_price": 2500, "expiry": datetime.date(2024, 6, 21)},
    "participant": _MEMBER | {"deposited_margin": 100_000},
    "thresholds": _MEMBER | {"warning": 80, "critical": 95},
    "collateral_account": _MEMBER | {"account": "HOUSE", "kind": "house", "collateral": 250_000},
    "clearing_account": _ACCOUNT | {"collateral_account": "HOUSE", "method": "prcm"},
    "price": {"symbol": "EXAMPLE-FUT", "price": 2490.5},
    "settlement": _MEMBER | {"trade_date": _DAY - datetime.timedelta(days=2)},
    "position": _ACCOUNT | {"series": "EXAMPLE-FUT", "quantity": -4},
    "limit": _ACCOUNT | {"level": "PA", "amount": 60_000, "binding": True},
    "control": _MEMBER | {"max_order_quantity": 200, "price_collar": 0.05},
    "order": {"id": "O1"} | _DEAL,
    "amend": {"id": "A1", "order": "O1", "quantity": 3} | _MEMBER,
    "trade": {"id": "T1"} | _DEAL,
    "matched_trade": {"id": "M1", "series": "EXAMPLE-FUT", "quantity": 1, "price": 2500}
    | {"buyer": _ACCOUNT, "seller": _ACCOUNT},
    "correction": {"id": "C1", "trade": "T1", "quantity": 1} | _MEMBER,
    "reversal": {"id": "R1", "trade": "T1"} | _MEMBER,
    "cancel": {"id": "O1"} | _MEMBER,
    "acknowledgement": {"event_id": "0-12-1", "note": "Called the member."} | _MEMBER,
    "report_request": _MEMBER,
}
