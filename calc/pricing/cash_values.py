"""One share or bond in the cash market: its weight if bought or sold, and its marked value."""

from calc.market.instruments import InstrumentClass, Series
from calc.market.span_parameters import CashClass
from calc.pricing.contracts import CASH, GAIN, Contract, columns_of, no_amounts, tabulate
from calc.records import Rows


def marking_coefficients(terms: CashClass, security: Series) -> tuple[float, float]:
    """cd, which lowers the price for a purchase, and cu, which raises it for a sale."""
    if security.price is None:
        return terms.cd2, terms.cu2
    # Rounded, so that a move of exactly the threshold is not past it by an error of floats.
    move = round(abs(security.price / security.reference_price - 1), 12)
    if terms.move_threshold is not None and move > terms.move_threshold:
        return terms.cd1, terms.cu1
    return 0.0, 0.0


def price_class(
    terms: InstrumentClass, cash: CashClass, series: tuple[Series, ...]
) -> Rows[Contract]:
    amounts = no_amounts(len(series))
    for index, security in enumerate(series):
        value = security.current_price * security.point_value
        duration = 1.0 if security.modified_duration is None else security.modified_duration
        down, up = marking_coefficients(cash, security)
        short = 0, -(value * duration), value * (1 + up)
        long = value * duration, 0, value * (1 - down)
        amounts[index, :, :, : GAIN + 1] = short, long
    return tabulate(CASH, columns_of([(terms, series)]), amounts)
