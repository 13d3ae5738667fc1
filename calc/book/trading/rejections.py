"""Words the reasons for which a trade or an order is rejected."""

from calc import limits
from calc.book.controls.controls import Exceeded
from calc.book.ledger.catalogue import Catalogue, Listed
from calc.book.ledger.ledger import Ledger, too_large
from calc.book.ledger.totals import bound_of
from calc.book.trading.verdicts import Rejection
from calc.market.instruments import Series, missing_for_prcm
from calc.market.market import Market
from calc.money import MICROS_PER_PLN, to_pln
from calc.pricing.contracts import MAX_CONTRACT_PLN, PRCM
from schemas.inputs import Deal, Order
from schemas.outputs import Breach


def over_limits(ledger: Ledger) -> Rejection:
    """From the overruns that the latest limit check found."""
    found, breaches, words = ledger.overruns, [], []
    for index in range(ledger.trial.overrun_count[0]):
        table, row = ledger.limit_tables[found.level[index]], found.row[index]
        level, limit = table.level, bound_of(table.cap[row])
        before, after = found.before[index], found.after[index]
        if level in ("collateral", "credit"):
            uncovered = after
            before, after = ledger.participants.requirement[row], ledger.trial.requirement[0]
            limit = limits.collateral_limit(limit, after, uncovered)
        account, used_before = ledger.holder(level, row)[1], to_pln(before) if before > 0 else 0.0
        breach = Breach(level, account, to_pln(limit), used_before, to_pln(after))
        breaches.append(breach)
        words.append(
            f"the {level} limit{f' of {account}' if account else ''} is {breach.limit:.2f}, "
            f"and its use would go from {breach.before:.2f} to {breach.after:.2f}"
        )
    return Rejection("limit_exceeded", "; ".join(words), tuple(breaches))


def over_control(deal: Deal, exceeded: Exceeded, market: Market) -> Rejection:
    key, kind = exceeded.key, exceeded.kind
    if key is None:
        return _held_back(deal, market)
    bound, value = kind.in_unit(exceeded.bound), kind.in_unit(exceeded.measured)
    holder = f"{key[1] or deal.participant}{f' in {key[2]}' if key[2] else ''}"
    if kind.unit == "flag":
        cause = f"{holder} may only close positions, and this would open {value:,}"
    else:
        form = ".2f" if kind.unit == "PLN" else ""
        cause = f"the bound for {holder} is {bound:{form}}, and this would make it {value:{form}}"
    return Rejection(
        "control_exceeded", f"{kind.field}: {cause}", control=(kind.field, bound, value)
    )


def _held_back(deal: Deal, market: Market) -> Rejection:
    symbol, terms = (
        market.held_symbol(deal.series) or "",
        market.listings[market.class_of[deal.series]].terms,
    )
    # The bound may have been widened since, and then no move is too large any more.
    largest = max(market.held_moves.get(symbol, {}).values(), default=0.0)
    move, terms = next(iter(market.wild_moves(symbol)), (largest, terms))
    price, bound = market.held_back[symbol], terms.max_price_move or 0.0
    return Rejection(
        "control_exceeded",
        f"max_price_move: {deal.series} can only be closed, since the tick of {price} for {symbol} "
        f"is held back; its price or its volatility moves by more than {bound}",
        control=("max_price_move", bound, move),
    )


def only_lower(participant: str) -> Rejection:
    cause = f"participant: {participant} may only lower an account's exposure"
    return Rejection("suspended", cause)


def closes_too_much(deal: Deal) -> Rejection:
    return Rejection(
        "suspended",
        f"quantity: {deal.participant} may only lower an account's exposure, and its open orders "
        f"would close more of {deal.series} than {deal.account} holds",
    )


def with_overruns(first: Rejection | None, overruns: Rejection) -> Rejection:
    """For an executed trade, which can fail one check and go on to the limits."""
    if first is None or first.breaches:
        return overruns
    message = f"{first.message}; {overruns.message}"
    return Rejection(first.reason, message, overruns.breaches, overruns.side, first.control)


def not_tradable(market: Market, name: str, method: int) -> Rejection:
    series = market.find(name)
    if series and not series.days_in_delivery:
        return Rejection("unknown_series", f"series: {lacks_parameters(market, series, method)}")
    if series or name in market.expired:
        return Rejection("series_expired", f"series: {name} has expired")
    return Rejection("unknown_series", f"series: unknown series {name}")


def lacks_parameters(market: Market, series: Series, method: int) -> str:
    """Why an account under that method cannot trade a series that is listed."""
    name = series.class_name
    if method == PRCM and (missing := missing_for_prcm(market.listings[name].terms, series.kind)):
        cure = f'give the account "method": "span", or the class its {", ".join(missing)}'
        return f"{series.name} has only SPAN parameters; {cure}"
    if series.is_withdrawn:
        return f"{series.name} is not in the latest SPAN file, {market.span.name}"
    return f"its class, {name}, has no SPAN parameters"


def too_large_at(traded_value: int) -> Rejection:
    field = "price" if traded_value > MAX_CONTRACT_PLN * MICROS_PER_PLN else "quantity"
    return Rejection("too_large", f"{field}: {too_large()}")


def out_of_band(deal: Deal, contract: Listed, catalogue: Catalogue) -> Rejection:
    contracts = catalogue.contracts
    bands = contracts.order_price_band if isinstance(deal, Order) else contracts.price_band
    price, band = (
        round(column[contract.row] / contract.micros_per_point, 6)
        for column in (contracts.value, bands)
    )
    return Rejection(
        "price_out_of_band",
        f"price: {deal.price} is more than {band} in the account's favour; "
        f"{deal.series} stands at {price}",
    )
