"""What becomes of open orders when their series or the business day changes."""

import datetime
from collections.abc import Collection

from msgspec.structs import replace

from calc.book.ledger.open_orders import OpenOrder, OrdersById
from calc.book.ledger.portfolios import Portfolios
from calc.book.trading.notifier import Notifier
from calc.market.market import Market
from schemas.fields import CancelReason, Reason
from schemas.outputs import Output


def follow_multipliers(
    portfolios: Portfolios, notifier: Notifier, series: Collection[str]
) -> list[Output]:
    """An order keeps its price, so what it costs changes. One that no longer fits is cancelled."""
    ledger = portfolios.ledger
    notices: list[Output] = []
    for account, orders in sorted(portfolios.orders.items()) if series else ():
        for key, order in orders.items():
            contract = order.series in series and portfolios.contract(account, order.series)
            if contract and key[0] == "order":
                value = round(order.price * contract.micros_per_point)
                growth = abs(order.quantity + order.lent) * (value - order.value)
                fits = ledger.has_room_for(ledger.pas.participant[account], growth)
                portfolios.put_order(account, key, replace(order, value=value) if fits else None)
                if not fits:
                    notices.append(notifier.of_cancelled(account, key[1], "too_large"))
    return notices


def lapses(order: OpenOrder, market: Market) -> Reason | CancelReason | None:
    """Why it ends as that market's business day opens, if it does."""
    if not order.good_till or order.good_till < (market.business_date or datetime.date.min):
        return "order_expired"
    series = market.find(order.series)
    return None if series and not series.days_in_delivery else "series_expired"


def announce_lapses(
    notifier: Notifier, before: dict[int, OrdersById], market: Market
) -> list[Output]:
    """Every gateway knows that an order without `good_till` ends with the day."""
    return [
        notifier.of_cancelled(account, key[1], reason)
        for account, orders in sorted(before.items())
        for key, order in orders.items()
        if order.good_till and (reason := lapses(order, market))
    ]
