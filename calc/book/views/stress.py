"""Revalues a copy of the book: under the stress parameters, or after a move of the market.

Both take a captured state and are slow, so they can run in another thread while the book goes on.
"""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from calc.book.book import Book
from calc.book.ledger.ledger import sum_by
from calc.book.ledger.limit_figures import limit
from calc.book.ledger.limit_table import OVERRUN
from calc.book.setup import repricing
from calc.book.state import BookState, restore
from calc.book.views import surveillance
from calc.market import published
from calc.market.market import Listing, Market
from calc.market.span_parameters import SpanParameters, Tables, between_others
from calc.money import Ints, positive_part, to_pln
from calc.pricing.shocks import shocked
from schemas.refusals import Refused
from schemas.views import MarketWhatIf, Overrun, Shock, ShockedStanding, StressResult

OVERRUNS_SHOWN = 200


def stress_test(state: BookState) -> list[StressResult]:
    """A class that the stress parameters leave out keeps its normal ones, and is named."""
    tables = state.market.span.stress
    covered = tables.classes.keys() | tables.cash_classes.keys()
    if not covered:
        raise Refused(None, "no stress parameters have been sent")
    book = restore(state, iter(()))
    ledger, normal = book.ledger, _margins_by_pb(book)
    repricing.adopt(book.portfolios, _under_stress(book.market))
    stressed = _margins_by_pb(book)

    unstressed: list[set[str]] = [set() for _ in ledger.participant_names]
    catalogue, held = book.portfolios.catalogue, book.portfolios.held()
    held = held[held["settled"] + held["today"] != 0]
    class_rows = catalogue.contracts.array("class_row")[held["contract"]]
    for name, row in catalogue.class_rows.items():
        if name not in covered:
            for owner in np.unique(ledger.owners("PA")[held["account"][class_rows == row]]):
                unstressed[owner].add(name)
    margin, stress_margin, uncovered = (
        sum_by(ledger.owners("PB"), amounts, ledger.participants.size).tolist()
        for amounts in (normal, stressed, positive_part(stressed - normal))
    )
    return [
        StressResult(
            name,
            to_pln(margin[row]),
            to_pln(stress_margin[row]),
            to_pln(uncovered[row]),
            sorted(unstressed[row]),
        )
        for name, row in sorted(ledger.participant_rows.items())
    ]


def market_what_if(
    state: BookState, shocks: Sequence[Shock], participant: str | None
) -> MarketWhatIf:
    book = restore(state, iter(()))
    ledger, market = book.ledger, book.market
    rows = [row for name, row in ledger.participant_rows.items() if participant in (None, name)]
    before = surveillance.standings(ledger, rows)
    was_over = {level: table.array("state") == OVERRUN for level, table in ledger.limits.items()}

    moved = shocked(
        [(each.terms, each.series) for each in market.listings.values()],
        shocks,
        market.business_date,
    )
    listings = {terms.name: Listing(terms, series) for terms, series in moved}
    repricing.adopt(book.portfolios, replace(market, listings=listings))
    for table in ledger.limit_tables:
        for row in table.rows_to_review():
            table.restate(row)

    overruns, count = [], 0
    for level, table in ledger.limits.items():
        over = np.flatnonzero(
            (table.array("state") == OVERRUN) & np.isin(ledger.owners(level), rows)
        )
        count += len(over)
        deepest = over[
            np.argsort(table.array("amount")[over] - table.array("use")[over], kind="stable")
        ]
        for row in deepest[:OVERRUNS_SHOWN].tolist():
            name = ledger.participant_names[ledger.holder(level, row)[0]]
            overruns.append(Overrun(name, limit(ledger, table, row), bool(was_over[level][row])))
    pairs = zip(before, surveillance.standings(ledger, rows), strict=True)
    return MarketWhatIf([ShockedStanding(*pair) for pair in pairs], overruns, count)


def _margins_by_pb(book: Book) -> Ints:
    ledger, margins = book.ledger, book.portfolios.account_parts()["margin"]
    return sum_by(ledger.pas.array("collateral_account"), margins, ledger.pbs.size)


def _under_stress(market: Market) -> Market:
    """PRCM takes the scan ranges for its margin rate and volatility shift."""
    normal, stress = market.span.normal, market.span.stress
    listings, classes, cash_classes = (
        dict(market.listings),
        dict(normal.classes),
        dict(normal.cash_classes),
    )
    from_file = published.classes(market)
    for name, terms in stress.classes.items():
        if (listing := market.listings.get(name)) is None:
            continue
        rates = terms.option_rates or (
            normal.classes[name].option_rates if name in normal.classes else ()
        )
        classes[name] = replace(terms, option_rates=rates)
        if name in from_file:  # The stress levels name no series as the file does.
            own = normal.classes[name]
            classes[name] = replace(classes[name], levels=own.levels, spreads=own.spreads)
        listings[name] = Listing(
            replace(
                listing.terms,
                margin_rate=terms.price_scan_range,
                intraday_margin_rate=terms.intraday_price_scan_range,
                volatility_shift=terms.volatility_scan_range,
            ),
            # A published array is of the normal ranges, so it cannot show the stress.
            {key: replace(each, risk_array=None) for key, each in listing.series.items()},
        )
    for name in cash_classes.keys() & stress.cash_classes.keys():
        harsher = stress.cash_classes[name]
        risks = {
            field: getattr(harsher, field)
            for field in ("specific_risk", "market_risk", "spread_margin")
        }
        cash_classes[name] = replace(cash_classes[name], **risks)
    tables = Tables(
        classes,
        stress.credits + between_others(normal.credits, stress.classes),
        cash_classes,
        stress.cash_credits + between_others(normal.cash_credits, stress.cash_classes),
    )
    return replace(market, listings=listings, span=SpanParameters(tables))
