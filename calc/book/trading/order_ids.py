"""Which order an id means, and what was executed of orders that have not arrived."""

import datetime

from calc.book.ledger.open_orders import Key
from calc.book.trading.verdicts import Verdict, Verdicts
from schemas.inputs import Deal, Order, Trade


class OrderIds:
    def __init__(self) -> None:
        self.verdicts = Verdicts()
        """An order's is kept for as long as it is open."""
        self.early_fills = Verdicts()
        """By the order's id. The outcome is the quantity."""

    def key_of(self, participant: str, order_id: str, trade_date: datetime.date | None) -> Key:
        """That date's order. Failing that the latest with the id, which may be good for days."""
        page_of = self.verdicts.page_of
        page = page_of(participant, order_id, trade_date)
        if page is None and trade_date:
            page = page_of(participant, order_id, None)
            if page and page.trade_date and page.trade_date > trade_date:
                page = None
        return "order", order_id, page.trade_date if page else trade_date

    def account_of(self, participant: str, key: Key) -> str | None:
        placed = self.verdicts.recall(participant, key[1], key[2])
        return placed.terms[0] if placed else None

    def note_if_early(self, fill: Trade) -> None:
        """For an executed trade that found no open order to fill."""
        participant, order_id, date = fill.participant, fill.order, fill.trade_date
        if order_id and not self._has_arrived(fill, order_id):
            quantity = fill.quantity + self._filled(fill, order_id)
            self.early_fills.put(participant, order_id, date, Verdict(quantity, "", _side(fill)))

    def filled_early(self, order: Order) -> int:
        return self._filled(order, order.id)

    def carry_over(self, participant: str, key: Key) -> None:
        """After a day has opened, for an order that is still open."""
        if placed := self.verdicts.recall(participant, key[1], key[2]):
            self.verdicts.put(participant, key[1], key[2], placed)

    def _has_arrived(self, fill: Trade, order_id: str) -> bool:
        """The fill may be of an earlier day's order with `good_till` that has just ended."""
        _, _, date = self.key_of(fill.participant, order_id, fill.trade_date)
        if (placed := self.verdicts.recall(fill.participant, order_id, date)) is None:
            return False
        is_lasting = placed.terms[:3] == _side(fill) and any(placed.terms[5:])
        return fill.trade_date in (None, date) or is_lasting

    def _filled(self, deal: Deal, order_id: str) -> int:
        early = self.early_fills.recall(deal.participant, order_id, deal.trade_date)
        is_match = early and early.terms == _side(deal)
        return early.outcome if early and is_match and isinstance(early.outcome, int) else 0


def _side(deal: Deal) -> tuple[str, str, str]:
    return deal.account, deal.series, deal.side
