"""Participants, their accounts and their limits, by name and by row."""

from typing import Any

import numpy as np

from calc import limits
from calc.book.ledger.limit_table import LimitTable
from calc.book.ledger.limit_terms import LimitKey, Terms
from calc.book.ledger.table import Table
from calc.book.ledger.totals import (
    LEVEL_COUNT,
    ClassUse,
    ClearingAccount,
    CollateralAccount,
    Overrun,
    Participant,
    Totals,
    Trial,
    post_exposure,
)
from calc.compiled import native
from calc.money import MICROS_PER_PLN, Ints
from calc.records import Rows
from schemas.fields import Level, MarginMethod, Status
from schemas.refusals import Unknown

STATUSES: tuple[Status, ...] = ("active", "reduce_only", "suspended")
FUNDS = "deposited_margin", "initial_deposit", "credit_allowance"
METHODS: tuple[MarginMethod, ...] = ("prcm", "span")

# No total exceeds four times its participant's `gross`, so under the second figure none leaves
# 64 bits. Trades stop at the first, which leaves prices room to rise.
MAX_GROSS_TRADED = 500_000_000_000 * MICROS_PER_PLN
MAX_GROSS = 2_000_000_000_000 * MICROS_PER_PLN


class Ledger:
    """Everything is known by its row. The name lists and row dictionaries translate."""

    def __init__(self) -> None:
        self.participants = Table(Participant, (*FUNDS, "status", "house_collateral"))
        self.participant_names: list[str] = []
        self.participant_rows: dict[str, int] = {}
        self.pbs = Table(
            CollateralAccount, ("participant", "is_client", "collateral", "client_collateral")
        )
        self.pb_names: list[str] = []
        self.pb_rows: list[dict[str, int]] = []
        self.pas = Table(
            ClearingAccount,
            ("participant", "collateral_account", "adjustment", "intraday", "method"),
        )
        self.pa_names: list[str] = []
        self.pa_rows: list[dict[str, int]] = []

        self.pa_limits = LimitTable("PA", self.pas)
        self.pb_limits = LimitTable("PB", self.pbs)
        self.collateral_limits = LimitTable("collateral")
        self.credit_limits = LimitTable("credit")
        self.transaction_limits = LimitTable("transaction")
        self.participant_limits = (
            self.collateral_limits,
            self.credit_limits,
            self.transaction_limits,
        )
        self.limit_tables = self.pa_limits, self.pb_limits, *self.participant_limits
        self.limits: dict[Level, LimitTable] = {table.level: table for table in self.limit_tables}

        self.limit_terms: dict[LimitKey, Terms] = {}
        """Of the limits that have a ceiling, an action or a change that is to end."""
        self.own_thresholds: dict[int, limits.Thresholds] = {}
        self.uses = Table(ClassUse)
        self.uses.add_rows()  # The first is no one's.
        self.use_owners: dict[int, int] = {}
        """The participants that have rows in `uses`, and how many."""

        self.trial, self.overruns = Table(Trial), Table(Overrun)
        self.overruns.add_rows(2 * LEVEL_COUNT)
        self._post_exposure = native(post_exposure)
        self._gather()

    def tables(self) -> dict[str, Table[Any]]:
        limit_tables = {f"{level} limits": table for level, table in self.limits.items()}
        return {"participants": self.participants, "PB": self.pbs, "PA": self.pas, **limit_tables}

    def name_rows(self, participants: list[str], pbs: list[str], pas: list[str]) -> None:
        """Finishes tables that were loaded whole."""
        self.participant_names, self.pb_names, self.pa_names = participants, pbs, pas
        self.participant_rows = {name: row for row, name in enumerate(participants)}
        self.pb_rows, self.pa_rows = [{} for _ in participants], [{} for _ in participants]
        for row, (owner, name) in enumerate(zip(self.owners("PB").tolist(), pbs, strict=True)):
            self.pb_rows[owner][name] = row
        for row, (owner, name) in enumerate(zip(self.owners("PA").tolist(), pas, strict=True)):
            self.pa_rows[owner][name] = row
        self._gather()

    def copy_from(self, source: "Ledger", owner: int, pas: Ints, other_pbs: Ints) -> None:
        """Fills an empty ledger with these accounts of one participant, in rising order.

        Its totals still count all the others.
        """
        own = source.own_thresholds.get(owner)
        self.use_thresholds(source.pa_limits.thresholds, {0: own} if own else {})
        pbs = np.union1d(source.pas.array("collateral_account")[pas], other_pbs)
        for name, table in self.tables().items():
            rows = {"PA": pas, "PB": pbs}.get(name[:2], np.array([owner]))
            table.copy_from(source.tables()[name], rows)
        self.owners("PA")[:] = self.owners("PB")[:] = 0
        self.pas.array("first_control")[:] = self.participants.first_control[0] = 0
        pb_of = self.pas.array("collateral_account")
        pb_of[:] = np.searchsorted(pbs, pb_of)
        self.name_rows(
            [source.participant_names[owner]],
            [source.pb_names[row] for row in pbs.tolist()],
            [source.pa_names[row] for row in pas.tolist()],
        )
        if count := source.use_owners.get(owner):
            start = source.participants.use_start[owner]
            self.add_uses(0, source.uses.rows[start : start + count])
        for level, table in self.limits.items() if source.limit_terms else ():
            for account in (self.holder(level, row)[1] for row in range(table.size)):
                if terms := source.limit_terms.get((owner, level, account)):
                    self.limit_terms[0, level, account] = terms

    def use_thresholds(self, common: limits.Thresholds, own: dict[int, limits.Thresholds]) -> None:
        self.own_thresholds = own
        for table in self.limit_tables:
            table.use_thresholds(common, own)

    def limit_row(self, key: LimitKey) -> int:
        owner, level, account = key
        if account is None:
            return owner
        return self.pa_row(owner, account) if level == "PA" else self.pb_row(owner, account)

    def terms_of(self, key: LimitKey, row: int) -> Terms:
        table = self.limits[key[1]]
        amount = table.amount[row] if key[2] and table.is_set[row] else None
        return self.limit_terms.get(key) or Terms(amount, bool(table.binding[row]))

    def put_terms(self, key: LimitKey, row: int, terms: Terms) -> None:
        table = self.limits[key[1]]
        if terms.is_plain:
            self.limit_terms.pop(key, None)
        else:
            self.limit_terms[key] = terms
        if key[2] is None:
            table.set(row, table.amount[row], terms.binding)
        elif (amount := terms.lowest) is None:
            table.remove(row)
        else:
            table.set(row, amount, amount == terms.bound, terms.ceiling)

    def add_uses(self, owner: int, uses: Rows[ClassUse]) -> None:
        start = self.participants.use_start[owner] = self.uses.add_rows(len(uses))
        self.uses.rows[start : start + len(uses)] = uses
        self.use_owners[owner] = len(uses)
        self._gather()

    def take_use_owners(self) -> list[int]:
        """Drops all rows of `uses`."""
        owners, self.use_owners, self.uses.size = list(self.use_owners), {}, 1
        return owners

    def add_participant(self, name: str) -> int:
        row = self.participant_rows[name] = self.participants.add_rows()
        self.participant_names.append(name)
        self.pb_rows.append({})
        self.pa_rows.append({})
        for table in self.participant_limits:
            table.add_rows()
        self._gather()
        return row

    def add_pb(self, participant: int, name: str) -> int:
        row = self.pb_rows[participant][name] = self.pbs.add_rows()
        self.pb_names.append(name)
        self.pbs.participant[row] = participant
        self.pb_limits.add_rows()
        self._gather()
        return row

    def add_pa(self, participant: int, name: str, pb: int) -> int:
        row = self.pa_rows[participant][name] = self.pas.add_rows()
        self.pa_names.append(name)
        self.pas.participant[row] = participant
        self.pas.collateral_account[row] = pb
        self.pa_limits.add_rows()
        if self.pas.rows is not self.totals.pas:
            self._gather()
        return row

    def remove_account(self, level: Level, row: int) -> int:
        """For an empty PA or PB. Returns the row that the one which takes its place had."""
        table, names, rows = (
            (self.pas, self.pa_names, self.pa_rows)
            if level == "PA"
            else (self.pbs, self.pb_names, self.pb_rows)
        )
        last = table.size - 1
        self.limit_terms.pop((table.participant[row], level, names[row]), None)
        rows[table.participant[last]][names[last]] = row
        del rows[table.participant[row]][names[row]]
        names[row] = names[last]
        names.pop()
        table.remove_row(row)
        self.limits[level].remove_row(row)
        if level == "PB":
            pb_of = self.pas.array("collateral_account")
            pb_of[pb_of == last] = row
        return last

    def participant_row(self, name: str) -> int:
        if (row := self.participant_rows.get(name)) is None:
            raise Unknown("participant", f"unknown participant {name}")
        return row

    def pb_row(self, participant: int, name: str, field: str = "account") -> int:
        if (row := self.pb_rows[participant].get(name)) is None:
            raise Unknown(field, f"unknown collateral account {name}")
        return row

    def pa_row(self, participant: int, name: str) -> int:
        if (row := self.pa_rows[participant].get(name)) is None:
            raise Unknown("account", f"unknown clearing account {name}")
        return row

    def set_collateral(self, pb: int, is_client: bool, collateral: int) -> None:
        pbs, owner, exposure = self.pbs, self.pbs.participant[pb], self.pb_limits.use[pb]
        old_cover, cover = pbs.client_collateral[pb], collateral * is_client
        house_change = collateral - cover - (pbs.collateral[pb] - old_cover)
        self.participants.house_collateral[owner] += house_change
        uncovered = limits.uncovered(exposure, cover) - limits.uncovered(exposure, old_cover)
        self.collateral_limits.use[owner] += uncovered
        self.credit_limits.use[owner] += uncovered
        pbs.is_client[pb], pbs.collateral[pb] = is_client, collateral
        pbs.client_collateral[pb] = cover
        self.size_participant_limits(owner)

    def size_participant_limits(self, row: int) -> None:
        """The collateral and credit limits are kept as limits on the uncovered requirement."""
        participants = self.participants
        amounts = (
            participants.house_collateral[row],
            participants.house_collateral[row] + participants.credit_allowance[row],
            participants.deposited_margin[row] + participants.initial_deposit[row],
        )
        for table, amount in zip(self.participant_limits, amounts, strict=True):
            table.set(row, amount, bool(table.binding[row]))

    def set_adjustment(self, pa: int, adjustment: int) -> None:
        old, self.pas.adjustment[pa] = self.pas.adjustment[pa], adjustment
        self._post_exposure(self.totals, pa, adjustment - old, abs(adjustment) - abs(old))

    def move_account(self, pa: int, pb: int) -> None:
        exposure = self.pa_limits.use[pa]
        self._post_exposure(self.totals, pa, -exposure, 0)
        self.pas.collateral_account[pa] = pb
        self._post_exposure(self.totals, pa, exposure, 0)

    def clear_totals(self) -> None:
        """Leaves the totals as they would be with no positions at all."""
        self.participants.clear_derived("first_control")
        self.pas.clear_derived("first_control")
        for table in self.limit_tables:
            table.array("use")[:] = 0
        for pa in np.flatnonzero(self.pas.array("adjustment")).tolist():
            adjustment, self.pas.adjustment[pa] = self.pas.adjustment[pa], 0
            self.set_adjustment(pa, adjustment)

    def has_room_for(self, participant: int, gross: int, limit: int = MAX_GROSS_TRADED) -> bool:
        return gross <= 0 or self.participants.gross[participant] + gross <= limit

    def holder(self, level: Level, row: int) -> tuple[int, str | None]:
        """The participant that a limit belongs to, and the account's name if it has one."""
        if level == "PA":
            return self.pas.participant[row], self.pa_names[row]
        if level == "PB":
            return self.pbs.participant[row], self.pb_names[row]
        return row, None

    def owners(self, level: Level) -> Ints:
        if level in ("PA", "PB"):
            return (self.pas if level == "PA" else self.pbs).array("participant")
        return np.arange(self.participants.size)

    def limits_over(self, pa: int) -> list[tuple[LimitTable, int]]:
        """Every limit that one clearing account counts towards."""
        owner = self.pas.participant[pa]
        return [
            (self.pa_limits, pa),
            (self.pb_limits, self.pas.collateral_account[pa]),
            *[(table, owner) for table in self.participant_limits],
        ]

    def _gather(self) -> None:
        """After a table may have grown."""
        pa, pb, collateral, credit, transaction = (table.rows for table in self.limit_tables)
        self.totals = Totals(
            self.participants.rows,
            self.pbs.rows,
            self.pas.rows,
            (pa, pb, collateral, credit, transaction),
            self.trial.rows,
            self.overruns.rows,
            self.uses.rows,
        )


def too_large() -> str:
    limit = MAX_GROSS_TRADED // MICROS_PER_PLN
    return f"too large: the participant's gross positions would pass {limit:,} PLN"


def sum_by(groups: Ints, amounts: Ints, group_count: int) -> Ints:
    """Exact, where `np.bincount` would add floats."""
    sums = np.zeros(group_count, np.int64)
    np.add.at(sums, groups, amounts)
    return sums
