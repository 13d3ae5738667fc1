"""Questions to a book. They are values, so that they can travel to the worker that has it."""

import math
from functools import partial
from typing import Any

import msgspec
from msgspec import UNSET

from calc.book import Book
from calc.book.state import BookState
from calc.book.views import account_lists, positions, reports, stress
from calc.book.views.headroom import headroom
from calc.book.views.what_if import (
    copy_accounts,
    copy_for,
    copy_for_funding,
    try_funding,
    try_trades,
)
from schemas.fields import Level, SortOrder
from schemas.inputs import FundingMessage, Trade
from schemas.views import (
    AccountSort,
    CollateralAccountSort,
    ControlList,
    ControlSort,
    HistoryPoint,
    ListedSeries,
    Match,
    Notice,
    Shock,
)
from streams.journal.partition import Partition
from streams.process.clock import to_datetime
from streams.service import open_alerts, overview
from streams.service.questions import Answer, OnCopy, Question, Revaluation, reads

NAMES_PER_TURN = 2_000


class ListParticipants(Question):
    def read(self, partition: Partition) -> Any:
        return [reports.utilisation(partition.book.ledger, row) for row in self.rows(partition)]


class ShowParticipant(Question):
    offset: int
    count: int

    def read(self, partition: Partition) -> Any:
        portfolios = partition.book.portfolios
        return reports.participant(portfolios, self.row(partition), self.offset, self.count)


class ListControls(Question):
    offset: int
    count: int
    account: str | None
    sort: ControlSort | None = None
    order: SortOrder = "desc"

    def read(self, partition: Partition) -> Any:
        book, owner = partition.book, self.row(partition)
        controls = book.clearing.controls
        if self.account is None:
            total = controls.count(owner)
        else:
            book.ledger.pa_row(owner, self.account)  # Refuses an unknown account.
            total = len(list(controls.keys(owner, self.account)))
        shown = reports.controls(
            controls, owner, self.account, self.offset, self.count, self.sort, self.order
        )
        return ControlList(shown, reports.page(self.offset, self.offset + self.count, total))


class RankCollateralAccounts(Question):
    offset: int
    count: int
    sort: CollateralAccountSort | None = None
    order: SortOrder = "desc"

    def read(self, partition: Partition) -> Any:
        ledger, owner = partition.book.ledger, self.row(partition)
        return account_lists.collateral_accounts(
            ledger, owner, self.offset, self.count, self.sort, self.order
        )


class ShowCollateralAccount(Question):
    account: str

    def read(self, partition: Partition) -> Any:
        book = partition.book
        row = book.ledger.pb_row(self.row(partition), self.account)
        return reports.collateral_account(book.ledger, row)


class RankAccounts(Question):
    offset: int
    count: int
    collateral_account: str | None
    sort: AccountSort | None = None
    order: SortOrder = "desc"

    def read(self, partition: Partition) -> Any:
        book, owner, pb = partition.book, self.row(partition), None
        if self.collateral_account:
            pb = book.ledger.pb_row(owner, self.collateral_account, "collateral_account")
        return account_lists.clearing_accounts(
            book.portfolios, owner, pb, self.offset, self.count, self.sort, self.order
        )


class ShowAccount(Question):
    account: str

    def read(self, partition: Partition) -> Any:
        book = partition.book
        account = book.ledger.pa_row(self.row(partition), self.account)
        return reports.account(book.portfolios, account)


class ListPositions(Question):
    after: str
    count: int

    def read(self, partition: Partition) -> Any:
        clearing = partition.book.clearing
        return positions.list_positions(clearing, self.row(partition), self.after, self.count)


class FindHeadroom(OnCopy):
    account: str
    series: str

    def copy(self, book: Book) -> Any:
        return copy_accounts(book, self.participant or "", [self.account])

    def work_on(self, copy: Any) -> Any:
        return headroom(copy, self.participant or "", self.account, self.series)


class TryTrades(OnCopy):
    trades: bytes
    """As JSON, which unlike MessagePack carries a quantity of any size."""

    def copy(self, book: Book) -> Any:
        trades = msgspec.json.decode(self.trades, type=list[Trade])
        return copy_for(book, trades), trades

    def work_on(self, copy: Any) -> Any:
        return try_trades(*copy)


class TryFunding(OnCopy):
    message: FundingMessage

    def copy(self, book: Book) -> Any:
        return copy_for_funding(book, self.message)

    def work_on(self, copy: Any) -> Any:
        return try_funding(copy, self.message)


class RunStressTest(Revaluation):
    def revalue(self, copy: BookState) -> Any:
        results = stress.stress_test(copy)
        return [each for each in results if self.participant in (None, each.participant)]


class ShockMarket(Revaluation):
    shocks: list[Shock]

    def revalue(self, copy: BookState) -> Any:
        return stress.market_what_if(copy, self.shocks, self.participant)


class ShowOverview(Question):
    stale_after_s: float = math.inf

    def read(self, partition: Partition) -> Any:
        rows = self.rows(partition)
        return overview.of_partition(partition, self.participant, rows, self.stale_after_s)


class ListNotices(Question):
    count: int

    def read(self, partition: Partition) -> Any:
        kept = partition.logbook.notices
        lists = [kept.get(self.participant, [])] if self.participant else kept.values()
        notices = sorted((each for many in lists for each in many), key=lambda each: each[0])
        taken = partial(open_alerts.acknowledgements, partition.logbook)
        return [
            Notice(to_datetime(time), notice, taken(notice.event_id or "") or UNSET)
            for time, notice in notices[-self.count :]
        ]


class ListAlerts(Question):
    start: int
    end: int

    def read(self, partition: Partition) -> Any:
        return open_alerts.of_partition(partition, self.participant, self.start, self.end)


class FindEvent(Question):
    event_id: str

    def read(self, partition: Partition) -> Any:
        return open_alerts.find(partition, self.event_id)


class ShowHistory(Question):
    def read(self, partition: Partition) -> Any:
        name = partition.book.ledger.participant_names[self.row(partition)]
        curve = partition.logbook.curves.get(name)
        return [
            HistoryPoint(
                to_datetime(each.time_ms), each.available_limit, each.collateral, each.transaction
            )
            for each in (curve.points if curve else [])
        ]


class ListDayEnds(Question):
    def read(self, partition: Partition) -> Any:
        kept = partition.logbook.day_ends
        return [each for name in kept if self.participant in (None, name) for each in kept[name]]


class ListSeries(Question):
    in_delivery: bool = False

    def read(self, partition: Partition) -> Any:
        return [
            ListedSeries(each.name, each.class_name, each.kind, each.current_price)
            for listing in partition.book.market.listings.values()
            for each in listing.series.values()
            if self.in_delivery or not each.days_in_delivery
        ]


class Search(Question):
    text: str
    count: int

    async def _answer_in_turn(self, partition: Partition) -> Answer:
        """Exact names first. Takes a turn for each stretch of names, so as to keep none waiting."""
        ledger, text = partition.book.ledger, self.text.casefold()
        owners = set(self.rows(partition))
        found: list[Match] = []
        sources: dict[Level, list[str]] = {
            "collateral": ledger.participant_names,
            "PB": ledger.pb_names,
            "PA": ledger.pa_names,
        }

        def look_through(level: Level, start: int) -> None:
            is_full = len(found) >= self.count
            for row, name in enumerate(sources[level][start : start + NAMES_PER_TURN], start):
                if text == name.casefold() if is_full else text in name.casefold():
                    owner, account = ledger.holder(level, row)
                    if owner in owners:
                        kind = level if level in ("PA", "PB") else "participant"
                        found.append(Match(ledger.participant_names[owner], kind, account))

        for level, names in sources.items():
            for start in range(0, len(names), NAMES_PER_TURN):
                await reads.run(self.asker, partial(look_through, level, start))
        return Answer(200, msgspec.json.encode(self.best(found)))

    def best(self, matches: list[Match]) -> list[Match]:
        text = self.text.casefold()
        matches.sort(key=lambda each: (each.account or each.participant).casefold() != text)
        return matches[: self.count]


Query = (
    ListParticipants
    | ShowParticipant
    | ListControls
    | RankCollateralAccounts
    | ShowCollateralAccount
    | RankAccounts
    | ShowAccount
    | ListPositions
    | FindHeadroom
    | TryTrades
    | TryFunding
    | RunStressTest
    | ShockMarket
    | ShowOverview
    | ListNotices
    | ListAlerts
    | FindEvent
    | ShowHistory
    | ListDayEnds
    | ListSeries
    | Search
)
