"""The controls that are set, by participant, account and class."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from calc.book.controls import check
from calc.book.controls.check import AMENDMENT, TRADE, Setting, Terms
from calc.book.controls.kinds import KINDS, Kind
from calc.book.controls.rows import CLOSING_ONLY, ControlTable
from calc.book.ledger.portfolios import Portfolios
from calc.book.ledger.store import NONE
from calc.compiled import native
from schemas.inputs import Deal

Key = tuple[int, str | None, str | None]
"""The participant's row, the account and the class."""
Settings = dict[str, bool | int | float]
"""By field. It is replaced and never changed, so it can be shared."""
Stored = tuple[Key, Settings, list[int]]
"""With the times of its latest orders."""


class Exceeded(NamedTuple):
    key: Key | None
    """None for a series whose tick is held back."""
    kind: Kind
    bound: int
    measured: int


class Controls:
    def __init__(self, portfolios: Portfolios) -> None:
        self.portfolios = portfolios
        self.table = ControlTable()
        self.settings: dict[Key, Settings] = {}
        self.by_owner: dict[int, dict[str | None, dict[str | None, int]]] = {}
        """Each one's row."""
        self.clock_ms: int | None = None
        """When the message being applied came, by the journal. Only a service has one."""
        self._keys: dict[int, Key] = {}
        self._exceeds_control = native(check.exceeds_control)
        self._note_accepted = native(check.note_accepted)

    def put(self, key: Key, settings: Settings) -> None:
        """Empty settings remove it."""
        (owner, account, class_name), table, ledger = key, self.table, self.portfolios.ledger
        by_account = self.by_owner.setdefault(owner, {})
        by_class = by_account.setdefault(account, {})
        row = by_class[class_name] = by_class.get(class_name) or table.add()
        self.settings[key], self._keys[row] = settings, key
        class_row = self.portfolios.catalogue.class_rows[class_name] if class_name else None
        table.write(row, settings, account is not None, class_row)
        if not settings:
            table.remove(row)
            del self.settings[key], by_class[class_name]

        # In an order that a restored book has too, since the first that is exceeded is named.
        following = NONE
        for name in sorted(by_class, key=lambda name: name or ""):
            table.controls.next[by_class[name]], following = following, by_class[name]
        if account:
            ledger.pas.first_control[ledger.pa_row(owner, account)] = following
        else:
            ledger.participants.first_control[owner] = following
            if settings:
                self.portfolios.keep_use_of(owner)
        if not by_class:
            del by_account[account]
        if not by_account:
            del self.by_owner[owner]

    def keys(self, owner: int, account: str | None = None) -> Iterator[Key]:
        """The participant's, those for no account first; or only those that apply to one."""
        by_account = self.by_owner.get(owner, {})
        for name in (None, *([account] if account else filter(None, by_account))):
            yield from ((owner, name, each) for each in by_account.get(name, ()))

    def count(self, owner: int) -> int:
        return sum(map(len, self.by_owner.get(owner, {}).values()))

    def row_of(self, key: Key) -> int:
        return self.by_owner[key[0]][key[1]][key[2]]

    def setting(self, deal: Deal, what: int, open_orders: int, beside: int = 0) -> Setting:
        """It takes all the account's orders and holds for orders in this class. That is rarely
        near a bound, and only then need they be counted."""
        now_ms, market = self.clock_ms, self.portfolios.catalogue.market
        if now_ms is None:
            now_ms = round(deal.time.timestamp() * 1000) if deal.time else 0
        closing_only = (
            CLOSING_ONLY if market.held_back and market.held_symbol(deal.series) else NONE
        )
        return what, now_ms, closing_only, open_orders, open_orders, beside

    def with_orders_counted(self, setting: Setting, account: int, series: str) -> Setting:
        portfolios = self.portfolios
        in_class = portfolios.count_orders(account, portfolios.market.class_of[series])
        return *setting[:3], portfolios.count_orders(account, None), in_class, setting[5]

    def check_trade(
        self, trade: Deal, account: int, contract_row: int, terms: Terms, beside: int
    ) -> Exceeded | None:
        setting = self.setting(trade, TRADE, 0, beside)
        try:
            is_refused = self.portfolios.run(
                self._exceeds_control, self.table.rows, account, contract_row, terms, setting
            )
        except OverflowError:  # The size limit refuses it next.
            return None
        return self.exceeded() if is_refused else None

    def admit_lowering(self, order: Deal, account: int, contract_row: int) -> Exceeded | None:
        """An amendment that only frees room counts towards the rate, and nothing else."""
        portfolios, setting = self.portfolios, self.setting(order, AMENDMENT, 0)
        self.table.make_room()
        rows, class_row = self.table.rows, portfolios.catalogue.contracts.class_row[contract_row]
        if portfolios.run(self._exceeds_control, rows, account, contract_row, (0,) * 5, setting):
            return self.exceeded()
        self._note_accepted(portfolios.ledger.totals, rows, account, class_row, *setting[:2])
        return None

    def exceeded(self) -> Exceeded:
        """By the latest deal that was refused."""
        found = self.table.found
        row, kind = found.row[0], found.kind[0]
        bound = int(self.table.controls.rows["bounds"][row, kind])
        return Exceeded(self._keys.get(row), KINDS[kind], bound, found.measured[0])

    def freeze(self) -> Callable[[], list[Stored]]:
        """Quick. The function gives this moment's controls, later and in any thread."""
        settings, keys, times = dict(self.settings), dict(self._keys), self.table.freeze_times()

        def stored() -> list[Stored]:
            by_key = {keys[row]: its for row, its in times().items()}
            return [(key, its, by_key.get(key, [])) for key, its in settings.items()]

        return stored

    def load(self, stored: list[Stored]) -> None:
        for key, settings, times_ms in stored:
            self.put(key, settings)
            self.table.set_times(self.row_of(key), times_ms)

    def start_day(self) -> None:
        """So that an order with a wrong time holds up no later day's."""
        for row in self.table.freeze_times()():
            self.table.set_times(row, [])
