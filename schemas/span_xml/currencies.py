"""Converts a file's amounts to the book's currency, by the file's own rates."""

from schemas.span_xml.elements import Element


class Currencies:
    def __init__(self, clearing_org: Element, book_currency: str) -> None:
        self._book_currency = book_currency
        self._rates = {book_currency: 1.0}
        for each in clearing_org.all("curConv"):
            source, target = each.word("fromCur"), each.word("toCur")
            if source != target and book_currency in (source, target):
                if (factor := each.needed("factor").as_number()) <= 0:
                    raise each.refused(f"the rate from {source} to {target} must be positive")
                if target == book_currency:
                    self._rates[source] = factor
                else:
                    self._rates.setdefault(target, 1 / factor)

    def rate(self, currency: Element) -> float:
        if currency.text not in self._rates:
            raise currency.refused(
                f"the file has no rate from {currency.text} to {self._book_currency}. "
                f"If the book is kept in {currency.text}, give --currency {currency.text}"
            )
        return self._rates[currency.text]
