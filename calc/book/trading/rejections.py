"""Words the reasons for which a trade or an order is rejected."""

from calc import limits
from calc.book.ledger.catalogue import Catalogue, Listed
from calc.book.ledger.ledger import Ledger, too_large
from calc.book.trading.verdicts import Rejection
from calc.market.market import Market
from calc.money import MICROS_PER_PLN, to_pln
from calc.pricing.contracts import MAX_CONTRACT_PLN
from schemas.inputs import Deal, Order
from schemas.outputs import Breach


def over_limits(ledger: Ledger) -> Rejection:
    """From the overruns that the latest limit check found."""
    found, breaches, words = ledger.overruns, [], []
    for index in range(ledger.trial.overrun_count[0]):
        table, row = ledger.limit_tables[found.level[index]], found.row[index]
        level, limit = table.level, table.amount[row]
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
    return Rejection(first.reason, message, overruns.breaches, overruns.side)


def not_tradable(market: Market, name: str) -> Rejection:
    series = market.find(name)
    if series and not series.days_in_delivery:
        return Rejection(
            "unknown_series", f"series: its class, {series.class_name}, has no SPAN parameters"
        )
    if series or name in market.expired:
        return Rejection("series_expired", f"series: {name} has expired")
    return Rejection("unknown_series", f"series: unknown series {name}")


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
