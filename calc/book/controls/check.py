"""Tests a deal against the controls that apply to it. It changes no position."""

from calc.book.controls.kinds import BILLION, NO_DEAL, Deal, Use, measure_all
from calc.book.controls.rows import ControlRows, applies, end_window_at, note_sent
from calc.book.ledger.store import NONE, Store, find_position
from calc.book.ledger.totals import Totals
from calc.book.ledger.usage import Sides, in_grosz, sides_of, use_of, use_of_account
from calc.compiled import compiled
from calc.margin.positions import Prices
from calc.money import positive_part

TRADE, ORDER, AMENDMENT = range(3)
# Against a price of 0 any markup is infinite. This is above every collar.
HIGHEST_MARKUP = 1_000.0 * BILLION


Terms = tuple[int, int, int, int, int]
"""A deal's whole size; the quantity that it adds, and the value of one; and the same two of what
it takes out of an open order."""
Setting = tuple[int, int, int, int, int, int]
"""`TRADE`, `ORDER` or `AMENDMENT`; the time; `CLOSING_ONLY` or `NONE`; the account's open orders,
in all and in the class; and the value of the participant's other side of the same trade."""


@compiled
def exceeds_control(
    totals: Totals,
    store: Store,
    prices: Prices,
    rows: ControlRows,
    account: int,
    contract_row: int,
    terms: Terms,
    setting: Setting,
) -> bool:
    """If so, `rows.found` says which."""
    size, quantity, value, freed, freed_value = terms
    what, now_ms, closing_only, account_orders, class_orders, beside = setting
    pa, contract = totals.pas[account], prices.contracts[contract_row]
    owner = totals.participants[pa.participant]
    holding, place, is_there = find_position(store, prices.contracts, pa, contract_row)
    old = sides_of(
        store, store.positions[store.holdings[holding].start + place if is_there else NONE]
    )
    before, after = use_of(old), use_of(_with(old, what, quantity, value, freed, freed_value))
    long, short, added_value = after[0] - before[0], after[1] - before[1], after[2] - before[2]
    markup = _markup(quantity, value, contract.value)
    # An amended order opens what it would as a new one.
    base = use_of(_with(old, what, 0, value, freed, freed_value)) if what == AMENDMENT else before
    deal = Deal(
        size, in_grosz(size * value), markup, max(after[0] - base[0], after[1] - base[1], 0)
    )

    for first in (closing_only, pa.first_control + 0, owner.first_control):
        following = first
        while following != NONE:
            row, control = following, rows.controls[following]
            following = control.next
            if not applies(control, contract.class_row):
                continue
            if what != TRADE:
                end_window_at(rows, control, now_ms)
            if control.is_of_account:
                held, other_side = use_of_account(store, prices, pa, contract.class_row), 0
                open_orders = class_orders if control.is_of_class else account_orders
            else:
                whole = totals.uses[owner.use_start]
                of_class = totals.uses[owner.use_start + 1 + contract.class_row]
                held, other_side = (
                    (of_class.long, of_class.short, of_class.value, whole.value),
                    beside,
                )
                open_orders = of_class.open_orders if control.is_of_class else whole.open_orders
            traded, recent = held[2] if control.is_of_class else held[3], control.recent_orders
            was = measure_all(NO_DEAL, Use(held[0], held[1], traded, open_orders, recent))
            use = Use(
                held[0] + long,
                held[1] + short,
                traded + added_value + other_side,
                open_orders + (what == ORDER),
                recent + (what != TRADE),
            )
            for kind, measured in enumerate(measure_all(deal, use)):
                if measured > control.bounds[kind] and measured > was[kind]:
                    found = rows.found[0]
                    found.row, found.kind, found.measured = row, kind, measured
                    return True
    return False


@compiled
def note_accepted(
    totals: Totals, rows: ControlRows, account: int, class_row: int, what: int, now_ms: int
) -> None:
    """Of an order or an amendment. The caller has seen to spare rows."""
    pa = totals.pas[account]
    owner = totals.participants[pa.participant]
    note_sent(rows, pa.first_control, class_row, now_ms)
    note_sent(rows, owner.first_control, class_row, now_ms)
    if owner.use_start and what == ORDER:
        totals.uses[owner.use_start].open_orders += 1
        totals.uses[owner.use_start + 1 + class_row].open_orders += 1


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
