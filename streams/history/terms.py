"""The terms that a decision was about."""

from calc.book import Book
from calc.book.trading.corrections import BookedTrade
from schemas.history import Terms
from schemas.inputs import Amend, Cancel, Decided, MatchedTrade, Order, Trade


def of_trade(trade: Trade) -> Terms:
    deal = trade.series, trade.side, trade.quantity, trade.price
    return Terms(*deal, trade.order, None, trade.executed, trade.trade_date)


def of_matched(trade: MatchedTrade) -> Terms:
    terms = Terms(trade.series, None, trade.quantity, trade.price, executed=trade.executed)
    terms.trade_date, terms.buyer, terms.seller = trade.trade_date, trade.buyer, trade.seller
    return terms


def before_deciding(book: Book, message: Decided) -> tuple[Terms, str | None]:
    """With the account of the order or the trade that it names, which may be gone afterwards."""
    if isinstance(message, Trade):
        return of_trade(message), None
    if isinstance(message, MatchedTrade):
        return of_matched(message), None
    terms, account = Terms(trade_date=message.trade_date), None
    if isinstance(message, Order):
        terms.series, terms.side, terms.good_till = message.series, message.side, message.good_till
    elif isinstance(message, Amend | Cancel):
        terms.order = message.order if isinstance(message, Amend) else message.id
        key = book.orders.ids.key_of(message.participant, terms.order, message.trade_date)
        account, _, order = book.orders.find(message.participant, key)
        if order:
            terms.series, terms.side = order.series, "buy" if order.sign > 0 else "sell"
            terms.quantity = order.total if isinstance(message, Amend) else abs(order.quantity)
            terms.price = order.price
    else:
        terms.trade = message.trade
        if isinstance(old := book.corrections.find(message), BookedTrade):
            account, terms.side = old.account, "buy" if old.quantity > 0 else "sell"
            terms.series, terms.quantity, terms.price = old.series, abs(old.quantity), old.price
    for name in ("quantity", "price"):
        if (given := getattr(message, name, None)) is not None:
            setattr(terms, name, given)
    return terms, account
