"""What is special about a parameter set that is a clearing house's file of every derivative."""

from collections.abc import Container

from msgspec import UNSET
from msgspec.structs import replace

from calc.market.instruments import Series
from calc.market.market import Market
from schemas.inputs import ClassMessage, ParameterSetMessage


def has_current_prices(market: Market, message: ParameterSetMessage) -> bool:
    """Yesterday's prices are today's references. Today's would hide the day's gains and losses."""
    today = market.business_date
    return bool(message.published and message.date and today and message.date >= today)


def under_own_underlying(market: Market, message: ClassMessage) -> ClassMessage:
    """A class keeps the symbol that its price feed already uses."""
    listing = market.listings.get(message.name)
    return replace(message, underlying=UNSET) if listing and listing.terms.underlying else message


def classes(market: Market) -> list[str]:
    """Those with a live series from such a file."""
    return [
        name
        for name, listing in market.listings.items()
        if name in market.span.normal.classes
        and any(
            each.period and each.risk_array and not each.days_in_delivery
            for each in listing.series.values()
        )
    ]


def left_out(market: Market, in_file: Container[str]) -> list[Series]:
    """Those whose published risk array this file has not renewed."""
    return [
        each
        for listing in market.listings.values()
        for each in listing.series.values()
        if each.risk_array
        and not (each.name in in_file or each.is_withdrawn or each.days_in_delivery)
    ]
