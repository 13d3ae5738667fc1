"""The ticks that `max_price_move` has held back, beside the prices that stay in force."""

from calc.market.market import Market
from schemas.views import HeldBackPrice


def held_back_prices(market: Market) -> list[HeldBackPrice]:
    """An underlying is given once for each class that has it."""
    found = []
    for symbol, price in sorted(market.held_back.items()):
        if series := market.find(symbol):
            found.append(HeldBackPrice(symbol, series.class_name, price, series.current_price))
        for name, listing in market.listings.items():
            if listing.terms.underlying == symbol:
                found.append(HeldBackPrice(symbol, name, price, listing.terms.underlying_price))
    return found
