"""Participants with opening positions, and collateral and limits sized to them."""

import random

import orjson

from calc.book import Book
from schemas.views import ParticipantReport
from streams.demo.market import Message, SimulatedMarket

PARTICIPANTS = tuple(f"09{number:02}" for number in range(1, 13))
EAGER = "0903", "PROP-1"
"""The account that keeps buying."""
EXPOSED = "0907", "PROP-1"
"""The account that is very long the index."""
HEDGED = "0905", "HEDGE-1"
"""The account that has nearly every component of SPAN and the cash market."""
EAGER_OPENING, EAGER_ROOM = 24, 30
"""In contracts."""


def open_accounts(rng: random.Random, market: SimulatedMarket, accounts: int) -> list[Message]:
    messages: list[Message] = []
    weights = [rng.uniform(0.4, 1.6) for _ in PARTICIPANTS]
    for name, weight in zip(PARTICIPANTS, weights, strict=True):
        messages.append({"type": "participant", "participant": name})
        groups = {"HOUSE": "house", "RETAIL": "client", "INSTITUTIONS": "client"}
        messages += [
            about("collateral_account", name, pb, kind=kind) for pb, kind in groups.items()
        ]
        messages.append(about("clearing_account", name, "PROP-1", collateral_account="HOUSE"))
        quantity = {EAGER[0]: EAGER_OPENING, EXPOSED[0]: max(400, accounts // 6)}.get(
            name, rng.randint(-60, 60)
        )
        messages.append(
            about("position", name, "PROP-1", series=market.index_future, quantity=quantity)
        )
        for number in range(1, max(2, round(accounts * weight / sum(weights)))):
            messages += _client(rng, market, name, f"C-{number:05}")
    return messages + _hedged(market)


def fund(rng: random.Random, opening: list[Message]) -> list[Message]:
    """Finds out from a book of its own what the positions require."""
    book = Book()
    for message in opening:
        book.feed(orjson.dumps(message))
    return [message for report in book.report() for message in _fund_one(rng, report)]


def controls() -> list[Message]:
    """Wide enough that only the story's slip meets one."""
    everyday = {"max_order_value": 50_000_000, "price_collar": 0.1, "max_open_orders": 100}
    eager = {"max_order_quantity": 50, "max_long": 40, "max_short": 40}
    return [
        *({"type": "control", "participant": name, **everyday} for name in PARTICIPANTS),
        about("control", *EAGER, **eager) | {"class": "W20"},
    ]


def about(kind: str, participant: str, account: str, /, **fields: object) -> Message:
    return {"type": kind, "participant": participant, "account": account, **fields}


def trade(
    market: SimulatedMarket, holder: tuple[str, str], trade_id: str, series: str, quantity: int
) -> Message:
    return about(
        "trade",
        *holder,
        id=trade_id,
        series=series,
        side="buy" if quantity > 0 else "sell",
        quantity=abs(quantity),
        price=market.prices[series],
    )


def _hedged(market: SimulatedMarket) -> list[Message]:
    near, far = market.named("W20", "future")
    positions = {
        near: 40,
        far: -25,
        market.named("W20", "call")[-2]: -20,
        market.named("W20", "put")[1]: 10,
        market.named("W40", "future")[0]: -10,
    }
    trades = {"PZU": 4_000, "ORLEN": -1_000, "ENEA": -6_000, "BOND-2Y": 500, "BOND-5Y": -300}
    return [
        about("clearing_account", *HEDGED, collateral_account="HOUSE", method="span"),
        *(about("position", *HEDGED, series=name, quantity=n) for name, n in positions.items()),
        *(trade(market, HEDGED, f"OPEN-{name}", name, n) for name, n in trades.items()),
    ]


def _client(
    rng: random.Random, market: SimulatedMarket, participant: str, name: str
) -> list[Message]:
    is_large = rng.random() < 0.1
    group, largest = ("INSTITUTIONS", 40) if is_large else ("RETAIL", 6)
    return [
        about(
            "clearing_account",
            participant,
            name,
            collateral_account=group,
            intraday=rng.random() < 0.05,
            method="span" if is_large else "prcm",
        ),
        *(
            about(
                "position",
                participant,
                name,
                series=series,
                quantity=rng.choice([-1, 1]) * rng.randint(1, largest),
            )
            for series in rng.sample(list(market.derivatives), rng.randint(2, 6))
        ),
    ]


def _fund_one(rng: random.Random, report: ParticipantReport) -> list[Message]:
    name, messages = report.participant, []
    house = report.collateral_accounts[0]
    for pb in report.collateral_accounts[1:]:
        messages.append(
            about(
                "collateral_account", name, pb.account, collateral=round(pb.requirement * 1.15, -3)
            )
        )
        messages.append(
            _limit(name, "PB", pb.account, pb.requirement / rng.uniform(0.4, 0.7), binding=True)
        )
        messages += [
            _limit(
                name,
                "PA",
                pa.account,
                (pa.requirement + 30_000) / rng.uniform(0.3, 0.55),
                rng.random() < 0.7,
            )
            for pa in pb.clearing_accounts
            if pa.requirement < 60_000
        ]
    if name == EAGER[0]:
        # The last contract that fits takes the account to 97% of its limit.
        room = house.requirement / EAGER_OPENING * EAGER_ROOM / 0.97
        ceiling = {"ceiling": round(1.5 * room, -4)}
        messages.append(_limit(name, "PA", EAGER[1], room, binding=True) | ceiling)
    share_used = 0.8 if name == EXPOSED[0] else rng.uniform(0.2, 0.45)
    collateral = round(max(house.requirement, 200_000) / share_used, -3)
    deposits = {
        "deposited_margin": round(report.margin, -3),
        "initial_deposit": round(report.margin * rng.uniform(0.5, 1.3), -3),
        "credit_allowance": round(collateral * rng.choice([0.5, 1]), -3),
    }
    return [
        about("collateral_account", name, "HOUSE", collateral=collateral),
        {"type": "participant", "participant": name, **deposits},
        *messages,
    ]


def _limit(participant: str, level: str, account: str, amount: float, binding: bool) -> Message:
    return about(
        "limit", participant, account, level=level, amount=round(amount, -2), binding=binding
    )
