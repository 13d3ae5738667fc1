"""Moves a market as a risk desk asks: this underlying falls 8%, its volatility rises 5 points."""

import datetime
from collections.abc import Sequence

from msgspec.structs import replace

from calc.market.instruments import InstrumentClass, Series
from calc.pricing.black_scholes import option_price
from calc.pricing.prcm_values import DAYS_PER_YEAR
from schemas.refusals import Unknown
from schemas.views import Shock

Listed = tuple[InstrumentClass, dict[str, Series]]


def shocked(
    classes: Sequence[Listed], shocks: Sequence[Shock], business_date: datetime.date | None
) -> list[Listed]:
    """Of the shocks that reach a series, the last one given counts."""
    known = {
        None,
        *(name for terms, series in classes for name in (terms.name, terms.underlying, *series)),
    }
    for symbol in (each.symbol for each in shocks):
        if symbol not in known:
            raise Unknown("symbol", f"{symbol} is no class, underlying or series")

    def last_for(*symbols: str | None) -> Shock | None:
        return next((each for each in reversed(shocks) if each.symbol in (None, *symbols)), None)

    moved = []
    for terms, series in classes:
        spot = terms.underlying_price
        listed = {
            name: _moved(each, shock, spot, business_date)
            if (shock := last_for(terms.name, terms.underlying, name)) and not each.days_in_delivery
            else each
            for name, each in series.items()
        }
        if spot and (shock := last_for(terms.name, terms.underlying)):
            terms = replace(terms, price=spot * (1 + shock.price_change))
        moved.append((terms, listed))
    return moved


def _moved(
    series: Series, shock: Shock, spot: float, business_date: datetime.date | None
) -> Series:
    """An option's price moves by as much as its model price does."""
    if series.strike is None or series.volatility is None or series.expiry is None:
        return (
            replace(series, price=series.current_price * (1 + shock.price_change))
            if shock.price_change
            else series
        )
    years = (series.expiry - business_date).days / DAYS_PER_YEAR if business_date else 0
    volatility = max(series.volatility + shock.volatility_change, 0.0)
    before, after = option_price(
        series.kind == "call",
        [spot, spot * (1 + shock.price_change)],
        series.strike,
        years,
        [series.volatility, volatility],
        series.interest_rate,
        series.dividend_yield,
    ).tolist()
    return replace(
        series, price=max(series.current_price + after - before, 0.0), volatility=volatility
    )
