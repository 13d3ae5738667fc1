"""The controls that are set, by participant, account and class."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Struct

from calc.book.controls import check
from calc.book.controls.check import TRADE, Control
from calc.book.controls.kinds import KIND_COUNT, KINDS, Kind
from calc.book.ledger.portfolios import Portfolios
from calc.book.ledger.store import NONE
from calc.book.ledger.table import Table
from calc.compiled import native
from calc.money import HIGHEST
from schemas.inputs import Deal

WINDOW_MS = 1_000
CLOSING_ONLY = 1
"""The row of the control on a series whose tick is held back."""

Key = tuple[int, str | None, str | None]
"""The participant's row, the account and the class."""
Settings = dict[str, bool | int | float]
"""By field. It is replaced and never changed, so it can be shared."""


class Scope(Struct):
    key: Key
    row: int
    sent_ms: deque[int] | None = None
    """When its latest orders were accepted, if it bounds their rate."""
    most_open: int = HIGHEST


class Applying(NamedTuple):
    """To one account in one class."""

    rows: tuple[int, int, int, int, int]
    timed: list[Scope]
    counted: list[Scope]
    """The account's own that bound its open orders."""


class Exceeded(NamedTuple):
    key: Key | None
    """None for a series whose tick is held back."""
    kind: Kind
    bound: int
    measured: int


_NO_CONTROL = Applying((NONE,) * 5, [], [])


class Controls:
    def __init__(self, portfolios: Portfolios) -> None:
        self.portfolios = portfolios
        self.settings: dict[Key, Settings] = {}
        self.by_owner: dict[int, dict[str | None, dict[str | None, Scope]]] = {}
        self.clock_ms: int | None = None
        """When the message being applied came, by the journal. Only a service has one."""
        self._table = Table(Control, bounds=HIGHEST)
        self._table.add_rows(CLOSING_ONLY + 1)
        self._write(CLOSING_ONLY, {"restricted": True}, is_of_account=True, is_of_class=True)
        self._keys: dict[int, Key] = {}
        self._spare_rows: list[int] = []
        self._applying: dict[Key, Applying] = {}
        self._timed: dict[Key, deque[int]] = {}
        self._first_exceeded = native(check.first_exceeded)

    def put(self, key: Key, settings: Settings) -> None:
        """Empty settings remove it."""
        owner, account, class_name = key
        self._applying = {}
        of_account = self.by_owner.setdefault(owner, {}).setdefault(account, {})
        if (scope := of_account.get(class_name)) is None:
            row = self._spare_rows.pop() if self._spare_rows else self._table.add_rows()
            scope = of_account[class_name] = Scope(key, row)
        self.settings[key], self._keys[scope.row] = settings, key
        self._write(scope.row, settings, account is not None, class_name is not None)
        scope.most_open = int(settings.get("max_open_orders", HIGHEST)) if account else HIGHEST
        if "max_orders_per_second" in settings:
            scope.sent_ms = self._timed.setdefault(key, deque())
        else:
            scope.sent_ms = None
            self._timed.pop(key, None)
        if settings and account is None:
            self.portfolios.keep_use_of(owner)
        if not settings:
            self._spare_rows.append(scope.row)
            del self.settings[key], of_account[class_name]
            if not of_account:
                del self.by_owner[owner][account]
            if not self.by_owner[owner]:
                del self.by_owner[owner]

    def scopes(self, owner: int, account: str | None = None) -> Iterator[Scope]:
        """The participant's, those for no account first; or only those that apply to one."""
        by_account = self.by_owner.get(owner, {})
        yield from by_account.get(None, {}).values()
        for name in [account] if account else filter(None, by_account):
            yield from by_account.get(name, {}).values()

    def count(self, owner: int) -> int:
        return sum(map(len, self.by_owner.get(owner, {}).values()))

    def first_exceeded(
        self,
        deal: Deal,
        what: int,
        place: tuple[int, int, int],
        change: tuple[int, int, int, int, int, int],
    ) -> Exceeded | None:
        """`place` is the rows of its participant, account and contract, and `change` the last
        arguments of `check.first_exceeded`."""
        portfolios, table, (owner, account, contract_row) = self.portfolios, self._table, place
        catalogue = portfolios.catalogue
        rows, timed, counted = self._applying_to(owner, deal)
        if catalogue.market.held_back and catalogue.market.held_symbol(deal.series):
            rows = CLOSING_ONLY, *rows[1:]
        if what != TRADE:
            for scope in timed:
                table.recent_orders[scope.row] = len(self._window(scope, deal))
            for scope in counted:
                # Holds are among these, and other classes. Only near the bound does that matter.
                if (count := len(portfolios.orders.get(account, ()))) >= scope.most_open:
                    count = portfolios.count_orders(account, scope.key[2])
                table.open_orders[scope.row] = count
        try:
            found = self._first_exceeded(
                portfolios.ledger.totals,
                portfolios.store,
                catalogue.prices,
                table.rows,
                rows,
                account,
                contract_row,
                what,
                *change,
            )
        except OverflowError:  # The size limit refuses it next.
            return None
        if not found:
            return None
        row, kind = divmod(found, KIND_COUNT)
        bound = int(table.rows["bounds"][row, kind])
        return Exceeded(self._keys.get(row), KINDS[kind], bound, table.found[row])

    def note_accepted(self, owner: int, order: Deal) -> None:
        """Of an order or an amendment."""
        for scope in self._applying_to(owner, order).timed:
            assert scope.sent_ms is not None
            scope.sent_ms.append(self._now_ms(scope.sent_ms, order))

    def windows(self) -> dict[Key, list[int]]:
        return {key: list(sent_ms) for key, sent_ms in self._timed.items() if sent_ms}

    def load_windows(self, windows: dict[Key, list[int]]) -> None:
        """In place of those it has."""
        for key, sent_ms in self._timed.items():
            sent_ms.clear()
            sent_ms += windows.get(key, ())

    def _applying_to(self, owner: int, deal: Deal) -> Applying:
        if (by_account := self.by_owner.get(owner)) is None:
            return _NO_CONTROL
        account = deal.account if deal.account in by_account else None
        key = owner, account, self.portfolios.catalogue.market.class_of[deal.series]
        if (applying := self._applying.get(key)) is None:
            holders = (by_account.get(each, {}) for each in dict.fromkeys([account, None]))
            scopes = [each[name] for each in holders for name in (key[2], None) if name in each]
            a, b, c, d = [*(each.row for each in scopes), *[NONE] * 4][:4]
            applying = self._applying[key] = Applying(
                (NONE, a, b, c, d),
                [each for each in scopes if each.sent_ms is not None],
                [each for each in scopes if each.most_open != HIGHEST],
            )
        return applying

    def _window(self, scope: Scope, order: Deal) -> deque[int]:
        """The orders accepted in the second before this one."""
        sent_ms = scope.sent_ms
        assert sent_ms is not None
        start_ms = self._now_ms(sent_ms, order) - WINDOW_MS
        while sent_ms and sent_ms[0] <= start_ms:
            sent_ms.popleft()
        return sent_ms

    def _now_ms(self, sent_ms: deque[int], order: Deal) -> int:
        """Time never goes back, and stands still for an order that has none."""
        now_ms = self.clock_ms
        if now_ms is None:
            now_ms = round(order.time.timestamp() * 1000) if order.time else 0
        return sent_ms[-1] if sent_ms and sent_ms[-1] > now_ms else now_ms

    def _write(self, row: int, settings: Settings, is_of_account: bool, is_of_class: bool) -> None:
        table = self._table
        table.rows["bounds"][row] = [each.to_bound(settings.get(each.field)) for each in KINDS]
        table.is_of_account[row], table.is_of_class[row] = is_of_account, is_of_class
