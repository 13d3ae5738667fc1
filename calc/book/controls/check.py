"""Tests a deal against the controls that apply to it. It changes no position."""

from typing import Annotated

import numpy as np

from calc.book.controls.kinds import BILLION, KIND_COUNT, NO_DEAL, Deal, Use, measure_all
from calc.book.ledger.store import NONE, Store, find_position
from calc.book.ledger.totals import Totals
from calc.book.ledger.usage import Sides, in_grosz, sides_of, use_of, use_of_account
from calc.compiled import compiled
from calc.margin.positions import Prices
from calc.money import Ints, positive_part
from calc.records import Record, Rows

TRADE, ORDER, AMENDMENT = range(3)
# Against a price of 0 any markup is infinite. This is above every collar.
HIGHEST_MARKUP = 1_000.0 * BILLION


class Control(Record):
    bounds: Annotated[Ints, (np.int64, (KIND_COUNT,))]
    is_of_account: int
    is_of_class: int
    open_orders: int
    recent_orders: int
    """The caller fills in these two. The first is only for an account's."""
    found: int
    """What the latest deal that it refused would have made the measure."""


def first_exceeded(
    totals: Totals,
    store: Store,
    prices: Prices,
    controls: Rows[Control],
    rows: tuple[int, int, int, int, int],
    account: int,
    contract_row: int,
    what: int,
    size: int,
    quantity: int,
    value: int,
    freed: int,
    freed_value: int,
    beside: int,
) -> int:
    """A control's row times `KIND_COUNT`, plus the kind; or 0 if the deal passes them all.

    It adds `quantity` at `value` each, and `freed` leaves an open order. `beside` is the value of
    the participant's other side of the same trade.
    """
    pa, contract = totals.pas[account], prices.contracts[contract_row]
    holding, place, is_there = find_position(store, prices.contracts, pa, contract_row)
    old = sides_of(
        store, store.positions[store.holdings[holding].start + place if is_there else NONE]
    )
    before, after = use_of(old), use_of(_with(old, what, quantity, value, freed, freed_value))
    long, short, added_value = after[0] - before[0], after[1] - before[1], after[2] - before[2]
    markup = _markup(quantity, value, contract.value)
    deal = Deal(size, in_grosz(size * value), markup, max(long, short, 0))

    for row in rows:
        if row == NONE:
            continue
        control, open_orders, other_side = controls[row], controls[row].open_orders, 0
        if control.is_of_account:
            held = use_of_account(store, prices, pa, contract.class_row)
        else:
            start, other_side = totals.participants[pa.participant].use_start, beside
            whole, of_class = totals.uses[start], totals.uses[start + 1 + contract.class_row]
            held = of_class.long, of_class.short, of_class.value, whole.value
            open_orders = of_class.open_orders if control.is_of_class else whole.open_orders
        traded = held[2] if control.is_of_class else held[3]
        was = measure_all(
            NO_DEAL, Use(held[0], held[1], traded, open_orders, control.recent_orders)
        )
        use = Use(
            held[0] + long,
            held[1] + short,
            traded + added_value + other_side,
            open_orders + (what == ORDER),
            control.recent_orders + (what != TRADE),
        )
        for kind, measured in enumerate(measure_all(deal, use)):
            if measured > control.bounds[kind] and measured > was[kind]:
                control.found = measured
                return row * KIND_COUNT + kind
    return 0


@compiled
def _with(old: Sides, what: int, quantity: int, value: int, freed: int, freed_value: int) -> Sides:
    traded = quantity if what == TRADE else 0
    ordered = quantity - traded
    return Sides(
        old.held + traded,
        old.buying + positive_part(ordered) - positive_part(freed),
        old.selling + positive_part(-ordered) - positive_part(-freed),
        old.ordered + abs(ordered) * value - abs(freed) * freed_value,
        old.traded + in_grosz(traded * value),
    )


@compiled
def _markup(quantity: int, value: int, current: int) -> int:
    worse = value - current if quantity > 0 else current - value
    if worse <= 0 or not quantity:
        return 0
    return round(min(worse / max(current, 1) * BILLION, HIGHEST_MARKUP))
