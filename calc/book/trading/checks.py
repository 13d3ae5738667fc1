"""The checks on a trade or an order, in the order they are made.

Each tries its change on the position, values the holding, and either posts it or takes it back.
"""

from calc.book.controls.check import Setting, exceeds_control, note_accepted
from calc.book.controls.rows import ControlRows, has_spare_rows
from calc.book.ledger.ledger import MAX_GROSS, MAX_GROSS_TRADED
from calc.book.ledger.store import Store, close_if_flat, open_position
from calc.book.ledger.totals import (
    Totals,
    find_overruns,
    needs_review,
    post,
    post_with_uncredited,
    with_uncredited,
)
from calc.book.ledger.usage import NO_SIDES, add_turnover, in_grosz, post_use, sides_of
from calc.book.ledger.valuation import (
    NO_ORDERS,
    add_to_position,
    change_of,
    change_of_uncredited,
    note_posted,
)
from calc.compiled import compiled
from calc.margin.holding import NOTHING, Figures, gross_of, plus
from calc.margin.positions import Position, Prices
from calc.money import positive_part, round_to_grosz
from calc.pricing.contracts import CASH, NO_BAND, Contract

# An outcome is one of these two, or else the check that failed.
PASSED, NEEDS_REVIEW = 0, 1
# Each is a bit, so that several can be asked for.
SIZE, BAND, ORDER_COUNT, STATUS, CLOSING, LIMITS, CONTROLS = (2 << bit for bit in range(7))
NO_SPARE_ROWS = 2 * CONTROLS
"""The controls need more room before the order can be tried."""
NO_CHECK, ALL_CHECKS = 0, SIZE | BAND | STATUS | CLOSING | LIMITS
# A trade this large passes the size limit whatever it closes. A smaller one keeps to 64 bits.
BEYOND_ANY_SIZE = MAX_GROSS * 2.1


def clear_trade(
    totals: Totals,
    store: Store,
    prices: Prices,
    account: int,
    contract_row: int,
    quantity: int,
    cost: int,
    filled: int,
    order_value: int,
    not_traded: int,
    waived: int,
    checks: int,
    books: bool,
) -> int:
    """`filled` of the quantity comes out of an order. That order may have `waived` some checks.

    `not_traded` is the part of its cost, in grosz, that is no turnover.
    """
    checks &= ~waived
    pa, contract = totals.pas[account], prices.contracts[contract_row]
    owner, trial = totals.participants[pa.participant], totals.trial[0]
    holding_row, position_row = open_position(store, prices.contracts, pa, contract_row)
    holding, position = store.holdings[holding_row], store.positions[position_row]
    outcome = _check_terms(contract, contract.price_band, position, quantity, cost, owner.gross)
    if outcome & checks:
        close_if_flat(store, pa, holding_row, position_row)
        return outcome

    # A good price cannot buy a trade in, so it is tested without its own gain.
    trial.gross, gain = _growth(contract, position, quantity, cost), _gain(contract, quantity, cost)
    order = filled, order_value, order_value
    before = sides_of(store, position) if owner.use_start else NO_SIDES
    add_to_position(store, prices, holding, position, (quantity, cost + gain), (-1, *order))
    change = change_of(store, prices, pa, holding, False)
    uncredited = change_of_uncredited(store, prices, pa)
    whole = with_uncredited(change, uncredited)
    tested = NOTHING if waived & LIMITS else whole
    trial.margin, trial.exposure, trial.settlement = tested[0], tested[1], tested[2]
    outcome = PASSED
    if checks & STATUS and owner.status and not _only_lowers(whole, 0, tested):
        outcome = STATUS
    elif checks & CLOSING and owner.status and _closes_too_much(store, position, quantity, True):
        outcome = CLOSING
    elif checks & LIMITS and find_overruns(totals, (account,), (tested,)):
        outcome = LIMITS

    if books and outcome == PASSED:
        gross = abs(position.cost - gain) - abs(position.cost)
        add_to_position(store, prices, holding, position, (0, -gain), NO_ORDERS)
        if gain and contract.method == CASH:
            # Here a gain lowers the margin, and only as far as there is a loss to net it with.
            change = change_of(store, prices, pa, holding, False)
        else:
            change = plus(change, 1, Figures(0, -gain, gain, gross, 0, 0, 0))
        note_posted(holding, change)
        post_with_uncredited(totals, account, change, uncredited)
        add_turnover(position, in_grosz(cost) - not_traded)
        if owner.use_start:
            after = sides_of(store, position)
            post_use(totals.uses, owner.use_start, contract.class_row, before, after)
        outcome = NEEDS_REVIEW if needs_review(totals, account) else PASSED
    else:
        add_to_position(store, prices, holding, position, (-quantity, -cost - gain), (1, *order))
    close_if_flat(store, pa, holding_row, position_row)
    return outcome


def place_order(
    totals: Totals,
    store: Store,
    prices: Prices,
    account: int,
    contract_row: int,
    quantity: int,
    cost: int,
    replaced_quantity: int,
    replaced_value: int,
    checks: int,
    controls: ControlRows,
    size: int,
    setting: Setting,
) -> int:
    """`cost` is what filling it whole would be. An amendment takes the place of an open order.

    The caller counts the orders, and asks for `ORDER_COUNT` only if there are too many.
    """
    pa, contract = totals.pas[account], prices.contracts[contract_row]
    owner = totals.participants[pa.participant]
    if checks & CONTROLS:
        if not has_spare_rows(controls):
            return NO_SPARE_ROWS
        terms = size, quantity, cost // quantity, replaced_quantity, replaced_value
        if exceeds_control(totals, store, prices, controls, account, contract_row, terms, setting):
            return CONTROLS
    holding_row, position_row = open_position(store, prices.contracts, pa, contract_row)
    holding, position = store.holdings[holding_row], store.positions[position_row]
    band = contract.order_price_band
    outcome = checks & _check_terms(contract, band, position, quantity, cost, owner.gross)
    if outcome == PASSED:
        outcome = checks & ORDER_COUNT
    if (
        outcome == PASSED
        and gross_of(contract.ceiling, 0, quantity, cost) > MAX_GROSS_TRADED - owner.gross
    ):
        outcome = SIZE

    if outcome == PASSED:
        if_filled, order = NOTHING, (quantity, cost // quantity, cost // quantity)
        before = sides_of(store, position) if owner.use_start else NO_SIDES
        replaced = replaced_quantity, replaced_value, replaced_value
        if owner.status:
            add_to_position(store, prices, holding, position, (quantity, cost), NO_ORDERS)
            if_filled = change_of(store, prices, pa, holding, False)
            if_filled = with_uncredited(if_filled, change_of_uncredited(store, prices, pa))
            add_to_position(store, prices, holding, position, (-quantity, -cost), NO_ORDERS)
        # Adding comes first, since it may find the store `Full`.
        add_to_position(store, prices, holding, position, (0, 0), (1, *order))
        if replaced_quantity:
            add_to_position(store, prices, holding, position, (0, 0), (-1, *replaced))
        change = change_of(store, prices, pa, holding, False)
        if owner.status and not _only_lowers(if_filled, _gain(contract, quantity, cost), change):
            outcome = STATUS
        elif (
            owner.status and checks & CLOSING and _closes_too_much(store, position, quantity, False)
        ):
            outcome = CLOSING
        elif find_overruns(totals, (account,), (change,)):
            outcome = LIMITS

        if outcome == PASSED:
            note_posted(holding, change)
            post(totals, account, change)
            note_accepted(totals, controls, account, contract.class_row, setting[0], setting[1])
            if owner.use_start:
                after = sides_of(store, position)
                post_use(totals.uses, owner.use_start, contract.class_row, before, after)
            outcome = NEEDS_REVIEW if needs_review(totals, account) else PASSED
        else:
            add_to_position(store, prices, holding, position, (0, 0), (1, *replaced))
            add_to_position(store, prices, holding, position, (0, 0), (-1, *order))
    close_if_flat(store, pa, holding_row, position_row)
    return outcome


@compiled
def _check_terms(
    contract: Contract, band: int, position: Position, quantity: int, cost: int, owners_gross: int
) -> int:
    """A trade that closes may go on to the higher of the two size limits."""
    if abs(float(quantity)) * contract.ceiling + abs(float(cost)) > BEYOND_ANY_SIZE:
        return SIZE
    growth, held = _growth(contract, position, quantity, cost), position.settled + position.today
    is_closing = abs(held + quantity) < abs(held)
    if growth > 0 and owners_gross + growth > (MAX_GROSS if is_closing else MAX_GROSS_TRADED):
        return SIZE
    gain = _gain(contract, quantity, cost)
    if gain and quantity and NO_BAND != band < gain // abs(quantity):
        return BAND
    return PASSED


@compiled
def _only_lowers(if_traded: Figures, gain: int, tested: Figures) -> bool:
    """The positions' exposure must fall, and that with the open orders must not rise."""
    of_positions = if_traded.exposure - if_traded.held_exposure + gain
    return round_to_grosz(of_positions) < 0 and round_to_grosz(tested.exposure) <= 0


@compiled
def _closes_too_much(store: Store, position: Position, quantity: int, is_traded: bool) -> bool:
    """Whether the orders on this side, filled together, would turn the position round.

    It has the order, or the trade, already.
    """
    sides = sides_of(store, position)
    held, ordered = sides.held, sides.buying if quantity > 0 else sides.selling
    before = held - quantity * is_traded
    left_to_close = positive_part(-held if quantity > 0 else held)
    return before != 0 and (before > 0) != (quantity > 0) and ordered > left_to_close


@compiled
def _gain(contract: Contract, quantity: int, cost: int) -> int:
    """What a trade earns against the current price, if anything."""
    return positive_part(quantity * contract.value - cost)


@compiled
def _growth(contract: Contract, position: Position, quantity: int, cost: int) -> int:
    after = gross_of(contract.ceiling, 0, position.today + quantity, position.cost + cost)
    return after - gross_of(contract.ceiling, 0, position.today, position.cost)
