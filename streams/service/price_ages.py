"""How long ago the prices that a book's margins rest on last had a tick."""

from collections.abc import Iterable, Iterator

from calc.market.market import Market
from schemas.views import HeldPriceAge, PriceAge, SymbolKind
from streams.journal.partition import Partition


def class_ages(partition: Partition, now_ms: int) -> list[PriceAge]:
    priced_at = partition.logbook.priced_at_ms
    return [PriceAge(name, _age_s(then_ms, now_ms)) for name, then_ms in priced_at.items()]


def held_ages(partition: Partition, held: Iterable[str], now_ms: int) -> list[HeldPriceAge]:
    """Of these series, and of the underlyings of the options among them."""
    market, logbook = partition.book.market, partition.logbook
    ages: dict[tuple[str, str], HeldPriceAge] = {}
    for series in map(market.find, held):
        if series is None or series.days_in_delivery:
            continue
        name = series.class_name
        symbols: list[tuple[str, SymbolKind]] = [(series.name, series.kind)]
        if series.is_option and (underlying := market.listings[name].terms.underlying):
            symbols.append((underlying, "underlying"))
        for symbol, kind in symbols:
            age_s = _age_s(logbook.last_tick_ms(name, symbol, now_ms), now_ms)
            ages[name, symbol] = HeldPriceAge(symbol, name, kind, age_s)
    return list(ages.values())


def one_of_each_kind(market: Market) -> Iterator[str]:
    """A live series of each kind in each class. A SPAN file may list too many to go through."""
    for listing in market.listings.values():
        live = listing.series.values()
        yield from {each.kind: each.name for each in live if not each.days_in_delivery}.values()


def _age_s(then_ms: int, now_ms: int) -> float:
    return max(now_ms - then_ms, 0) / 1000
