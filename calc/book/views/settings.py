"""What a parameter message can change, as it stands in the book, under the message's own names."""

from collections.abc import Iterator
from typing import Any

import msgspec

from calc.book.book import Book
from calc.book.ledger.ledger import FUNDS, METHODS, STATUSES, Ledger
from calc.book.setup.limits import shown_terms
from calc.book.trading import lots
from calc.market.market import Market
from calc.market.span_parameters import Tables
from calc.money import to_pln
from schemas import inputs
from schemas.refusals import Unknown

Settings = dict[str, Any]

_NOT_SETTINGS = "name", "price", "days_in_delivery", "is_span_only", "is_withdrawn"


def settings_of(book: Book, message: inputs.Parameter) -> Settings | None:
    """Empty for what does not exist. None for a message that asks for something to be done."""
    try:
        if isinstance(message, inputs.ThresholdsMessage):
            return _thresholds(book.ledger, message.participant)
        if (found := _of_market(book.market, message)) is not None:
            return found
        return _of_participant(book, message)
    except Unknown:
        return {}


def _of_market(market: Market, message: inputs.Parameter) -> Settings | None:
    span = market.span
    match message:
        case inputs.SessionMessage():
            return {
                "date": msgspec.to_builtins(market.business_date),
                "mark_carried": market.mark_carried,
                "credit_carried_gains": market.credit_carried_gains,
            }
        case inputs.ClassMessage() | inputs.SeriesMessage() | inputs.SpanTableMessage() if (
            message.set
        ):
            return {}  # It takes effect with its set.
        case inputs.ClassMessage(name=name):
            return fields_of(market.listings[name].terms if name in market.listings else None)
        case inputs.SeriesMessage(name=name):
            return fields_of(market.find(name))
        case inputs.SpanClassMessage() | inputs.CashClassMessage():
            tables = span.stress if message.stress else span.normal
            is_cash = isinstance(message, inputs.CashClassMessage)
            terms = (tables.cash_classes if is_cash else tables.classes).get(message.name)
            return _marked(message.stress, fields_of(terms))
        case inputs.SpanCreditsMessage() | inputs.CashCreditsMessage():
            tables = span.stress if message.stress else span.normal
            is_cash = isinstance(message, inputs.CashCreditsMessage)
            credits = tables.cash_credits if is_cash else tables.credits
            return _marked(message.stress, {"credits": msgspec.to_builtins(credits)})
        case inputs.ParameterSetMessage():
            named = {"set": span.name, "date": msgspec.to_builtins(span.date)}
            return named | dict(_flat(span.normal)) | _marked(True, dict(_flat(span.stress)))
    return None


def _of_participant(book: Book, message: inputs.Parameter) -> Settings | None:
    ledger = book.ledger
    match message:
        case inputs.ParticipantMessage(participant=name):
            row, table = ledger.participant_row(name), ledger.participants
            amounts: Settings = {each: to_pln(getattr(table, each)[row]) for each in FUNDS}
            return amounts | {"status": STATUSES[table.status[row]]}
        case inputs.CollateralAccountMessage(participant=name, account=account):
            row = ledger.pb_row(ledger.participant_row(name), account)
            return {
                "kind": "client" if ledger.pbs.is_client[row] else "house",
                "collateral": to_pln(ledger.pbs.collateral[row]),
            }
        case inputs.ClearingAccountMessage(participant=name, account=account):
            row, pas = ledger.pa_row(ledger.participant_row(name), account), ledger.pas
            return {
                "collateral_account": ledger.pb_names[pas.collateral_account[row]],
                "adjustment": to_pln(pas.adjustment[row]),
                "intraday": bool(pas.intraday[row]),
                "method": METHODS[pas.method[row]],
            }
        case inputs.LimitMessage(participant=name, level=level):
            if (level in ("PA", "PB")) != bool(message.account):
                return {}
            key = ledger.participant_row(name), level, message.account or None
            row = ledger.limit_row(key)
            terms = ledger.terms_of(key, row)
            return shown_terms(terms) if ledger.limits[level].is_set[row] or terms.earlier else {}
        case inputs.ControlMessage(participant=name, account=holder, class_name=class_name):
            settings = book.clearing.controls.settings
            return dict(settings.get((ledger.participant_row(name), holder, class_name), {}))
        case inputs.PositionMessage():
            return {"quantity": _earlier_position(book, message)}
    return None


def _earlier_position(book: Book, message: inputs.PositionMessage) -> int:
    """Without today's trades."""
    ledger, portfolios = book.ledger, book.portfolios
    row = ledger.pa_row(ledger.participant_row(message.participant), message.account)
    if (contract := portfolios.contract(row, message.series)) is None:
        return 0
    unsettled, _ = lots.total(book.clearing.lots.get(row, {}).get(message.series, ()))
    return portfolios.position(row, contract)[0] + unsettled


def _thresholds(ledger: Ledger, participant: str | None) -> Settings:
    common = ledger.pa_limits.thresholds
    if participant is None:
        return fields_of(common)
    own = ledger.own_thresholds.get(ledger.participant_row(participant))
    return fields_of(own or common) | {"own": own is not None}


def fields_of(terms: msgspec.Struct | None) -> Settings:
    return {
        "class" if name == "class_name" else name: value
        for name, value in (msgspec.to_builtins(terms) or {}).items()
        if name not in _NOT_SETTINGS
    }


def _flat(tables: Tables) -> Iterator[tuple[str, Any]]:
    for name, terms in (*tables.classes.items(), *tables.cash_classes.items()):
        yield from ((f"{name}.{field}", value) for field, value in fields_of(terms).items())
    yield "span_credits", msgspec.to_builtins(tables.credits)
    yield "cash_credits", msgspec.to_builtins(tables.cash_credits)


def _marked(is_stress: bool, settings: Settings) -> Settings:
    return {f"stress.{name}": each for name, each in settings.items()} if is_stress else settings
