"""Rebuilds the book as it stood just before a trade, and shows what the verdict rested on."""

import datetime
from bisect import bisect_right
from collections.abc import AsyncIterator, Iterable

from msgspec import Struct
from msgspec.structs import asdict, replace

from calc.book import Book
from calc.book.trading import decisions
from calc.book.trading.corrections import BookedTrade
from calc.book.trading.matching import gravest
from calc.book.trading.verdicts import Rejection
from calc.book.views import reports
from calc.book.views.what_if import copy_accounts, figures_of, what_if
from calc.market.instruments import InstrumentClass, Series
from calc.market.span_parameters import Tables
from schemas.decoding import Invalid, excerpt
from schemas.inputs import Amend, Correction, MatchedTrade, Message, Order, Reversal, Trade
from schemas.outputs import Decision
from schemas.refusals import Refused
from schemas.span_tables import Credit
from schemas.views import AccountReport, ControlReport, Figures
from streams.journal.archive import Archive, first_usable
from streams.journal.frames import Entry, Frame
from streams.journal.partition import Partition
from streams.journal.relay import Waiting
from streams.journal.routing import read
from streams.journal.steps import RELAY_SOURCE, Declined, Outcome, Proposal, decode_step
from streams.process.clock import to_datetime


class Grounds(Struct):
    """Empty where the trade names nothing that exists."""

    account: AccountReport | None = None
    classes: list[InstrumentClass] = []
    series: list[Series] = []
    before: Figures | None = None
    after: Figures | None = None
    """With the trade booked, whether or not it was."""
    span: Tables = Tables()
    """The SPAN and cash market parameters that apply to these classes in this account."""
    controls: list[ControlReport] = []
    """Those that apply to the account, with their use before."""


class Explanation(Struct):
    decision: Decision
    sequenced_at: datetime.datetime
    source: str
    actor: str | None
    input: str
    business_date: datetime.date | None
    grounds: Grounds


async def explain(
    archive: Archive, participant: str, trade_id: str, offsets: Iterable[int] | None = None
) -> AsyncIterator[Explanation]:
    """One for each time the id was answered within the retention period, oldest first.

    `offsets` are the journal records to look in, if the history knows them.
    """
    known = await archive.snapshots()
    first, _ = await archive.bounds()
    start = next((each.offset for each in known if each.offset >= first), first)
    async for offset, frame in _frames(archive, start, offsets):
        for index, entry in enumerate(frame.entries):
            if (message := _message_about(entry, frame, participant, trade_id)) is None:
                continue
            earlier = known[: bisect_right(known, offset, key=lambda each: each.offset)]
            partition, _ = await first_usable(archive, earlier[::-1], first)
            await _replay_to(archive, partition, offset)
            if explanation := await _explain_entry(
                archive, partition, frame, index, message, participant
            ):
                yield explanation


async def _frames(
    archive: Archive, start: int, offsets: Iterable[int] | None
) -> AsyncIterator[tuple[int, Frame]]:
    if offsets is None:
        async for each in archive.frames(start):
            yield each
    for offset in sorted(offsets or ()):
        if offset >= start:
            yield await anext(archive.frames(offset))


def _message_about(
    entry: Entry, frame: Frame, participant: str, trade_id: str
) -> Message | Invalid | None:
    """A seller's book may have seen a matched trade only in a step from the buyer's."""
    if trade_id.encode() not in entry.raw and b"\\" not in entry.raw:
        return None
    message: Message | Invalid
    if entry.source != RELAY_SOURCE:
        message = read(entry.raw, entry.source, frame.rules_version)
        parties = [getattr(message, "participant", None)]
        if isinstance(message, MatchedTrade) and entry.seller_partition is None:
            parties.append(message.seller.participant)
    elif isinstance(step := decode_step(entry.raw), Proposal | Declined):
        message, parties = step.trade, [step.trade.seller.participant]
    else:
        return None
    return message if participant in parties and getattr(message, "id", None) == trade_id else None


def _own_deal(book: Book, message: Message | Invalid, participant: str) -> Trade | None:
    """An order, amended or not, is shown as if what is left of it were filled whole."""
    if isinstance(message, MatchedTrade):
        return message.side("buyer" if message.participant == participant else "seller")
    if isinstance(message, Order):
        return _fill_of(message, message.quantity - book.orders.ids.filled_early(message), None)
    if isinstance(message, Amend):
        key = book.orders.ids.key_of(participant, message.order, message.trade_date)
        _, account, old = book.orders.find(participant, key)
        if old:
            new = book.orders.as_amended(message, account, old)
            return _fill_of(new, new.quantity - old.filled, message.order)
    return message if isinstance(message, Trade) else None


def _fill_of(order: Order, quantity: int, order_id: str | None) -> Trade | None:
    terms = asdict(replace(order, quantity=quantity))
    del terms["good_till"]
    return Trade(**terms, order=order_id) if quantity > 0 else None


async def _replay_to(archive: Archive, partition: Partition, end: int) -> None:
    async for offset, frame in archive.frames(partition.next_offset):
        if offset >= end:
            return
        partition.apply(offset, frame)


async def _explain_entry(
    archive: Archive,
    partition: Partition,
    frame: Frame,
    index: int,
    message: Message | Invalid,
    participant: str,
) -> Explanation | None:
    """None for an entry that was written twice, and that the book therefore skipped."""
    entry, book, offset = frame.entries[index], partition.book, partition.next_offset
    before = replace(frame, entries=frame.entries[:index], publish_utilisation=False)
    outputs_before = partition.apply(offset, before).outputs
    grounds, waited = _grounds(book, message, participant), set(partition.relay.waiting)
    outputs = partition.apply(offset + 1, replace(before, entries=[entry])).outputs
    if grounds.account and not grounds.after:
        grounds.after = _figures(book, participant, grounds.account.account)
    found = [
        replace(output, event_id=f"{partition.event_prefix(offset)}{number}")
        for number, output in enumerate(outputs, len(outputs_before))
        if isinstance(output, Decision)
    ]
    for attempt in partition.relay.waiting.keys() - waited:
        waiting = partition.relay.waiting[attempt]
        own = book.matching.objection_to(waiting.trade, waiting.party) if waiting.is_held else None
        found += await _later_decision(archive, offset, waiting, own)
    if outputs and not found and entry.source == RELAY_SOURCE and isinstance(message, MatchedTrade):
        found = [decisions.declined(message)]
    if not found:
        return None
    return Explanation(
        decision=found[0],
        sequenced_at=to_datetime(frame.time_ms),
        source=f"{entry.source}@{entry.offset}",
        actor=entry.actor,
        input=excerpt(entry.raw),
        business_date=book.market.business_date,
        grounds=grounds,
    )


async def _later_decision(
    archive: Archive, offset: int, waiting: Waiting, objection: Rejection | None
) -> list[Decision]:
    """Of a matched trade between partitions, from its first outcome. It has no event id."""
    async for _, frame in archive.frames(offset):
        for entry in frame.entries:
            step = decode_step(entry.raw) if entry.source == RELAY_SOURCE else None
            if isinstance(step, Outcome) and step.attempt == waiting.attempt:
                objection = gravest(objection, step.objection)
                return [decisions.of_matched(waiting.trade, step.rejection, objection)]
    return []


def _grounds(book: Book, message: Message | Invalid, participant: str) -> Grounds:
    """A reversal's or a correction's lack `after`, which is what the book then shows."""
    try:
        if isinstance(message, Reversal | Correction):
            if isinstance(old := book.corrections.find(message), BookedTrade):
                before = _figures(book, participant, old.account)
                return _grounds_of(book, participant, old, before, None)
        elif trade := _own_deal(book, message, participant):
            figures = what_if(book, [trade])
            return _grounds_of(book, participant, trade, figures.before, figures.after)
    except Refused:
        pass
    return Grounds()


def _figures(book: Book, participant: str, account: str) -> Figures:
    return figures_of(copy_accounts(book, participant, [account]))


def _grounds_of(
    book: Book, participant: str, trade: Trade | BookedTrade, before: Figures, after: Figures | None
) -> Grounds:
    row = book.ledger.pa_row(book.ledger.participant_row(participant), trade.account)
    account, market = reports.account(book.portfolios, row), book.market
    names = dict.fromkeys([trade.series, *(position.series for position in account.positions)])
    series = [found for name in names if (found := market.find(name))]
    classes = [market.listings[name].terms for name in dict.fromkeys(s.class_name for s in series)]
    controls = reports.controls(
        book.clearing.controls, book.ledger.pas.participant[row], trade.account
    )
    span = _span_in_use(market.span.normal, {each.name for each in classes}, account)
    return Grounds(account, classes, series, before, after, span, controls)


def _span_in_use(tables: Tables, names: set[str], account: AccountReport) -> Tables:
    span_names = names if account.method == "span" else set()
    return Tables(
        {name: terms for name, terms in tables.classes.items() if name in span_names},
        _credits_among(span_names, tables.credits),
        {name: terms for name, terms in tables.cash_classes.items() if name in names},
        _credits_among(names, tables.cash_credits),
    )


def _credits_among(names: set[str], credits: Iterable[Credit]) -> tuple[Credit, ...]:
    return tuple(each for each in credits if all(leg.class_name in names for leg in each.legs))
