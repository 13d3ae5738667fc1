"""Carries a change of one account up to the five limits over it, and tests those limits."""

from typing import NamedTuple

from calc import limits
from calc.compiled import compiled
from calc.margin.holding import NOTHING, Figures, plus
from calc.margin.positions import Owner
from calc.money import GROSZ
from calc.records import Index, Record, Rows, Small

PA, PB, COLLATERAL, CREDIT, TRANSACTION, LEVEL_COUNT = range(6)


class Participant(Record):
    deposited_margin: int
    initial_deposit: int
    credit_allowance: int
    status: int
    house_collateral: int
    requirement: int
    """Σ IMR, over its collateral accounts."""
    margin: int
    settlement: int
    gross: int
    held_margin: int
    held_exposure: int
    held_settlement: int
    first_control: int
    use_start: int
    """Where its rows of `ClassUse` start, or 0 if it has none."""


class ClassUse(Record):
    """Over all of a participant's accounts. See `usage.py`."""

    long: int
    short: int
    value: int
    open_orders: int


class CollateralAccount(Record):
    participant: Small
    is_client: Small
    collateral: int
    client_collateral: int
    """The collateral of a client account; 0 for a house account, whose collateral is pooled."""


class ClearingAccount(Owner):
    """Its block is its holdings."""

    participant: Index
    collateral_account: Index
    intraday: Small
    method: Small
    first_control: Small
    adjustment: int
    uncredited: int
    """The carried gain that its exposure leaves out, where such gains earn no credit."""
    contract_bits: int
    """A bit for each contract that it has held, which lets a tick pass most accounts by."""


class Limit(Record):
    """Every account and participant has one at its levels, whether or not it `is_set`."""

    use: int
    """For PA and PB, the account's exposure. For the collateral and credit limits, the uncovered
    requirement. For the transaction limit, the numerator of A."""
    cap: int
    """A use up to this breaches nothing."""
    low: int
    high: int
    """A use above `low` and up to `high` keeps the state."""
    amount: int
    is_set: Small
    binding: Small
    state: Small


class Overrun(Record):
    """A binding limit that a change would breach."""

    level: int
    row: int
    before: int
    after: int


class Trial(Record):
    """What the latest check found."""

    margin: int
    exposure: int
    settlement: int
    """These three are the changes that the limits are to test."""
    gross: int
    overrun_count: int
    requirement: int
    """The participant's, after the change."""


class Totals(NamedTuple):
    participants: Rows[Participant]
    pbs: Rows[CollateralAccount]
    pas: Rows[ClearingAccount]
    limits: tuple[Rows[Limit], Rows[Limit], Rows[Limit], Rows[Limit], Rows[Limit]]
    trial: Rows[Trial]
    overruns: Rows[Overrun]
    uses: Rows[ClassUse]


@compiled
def post(totals: Totals, account: int, change: Figures) -> None:
    pa = totals.pas[account]
    totals.limits[PA][account].use += change.exposure

    pb_limit = totals.limits[PB][pa.collateral_account]
    before, cover = pb_limit.use, totals.pbs[pa.collateral_account].client_collateral
    pb_limit.use = after = before + change.exposure
    uncovered = limits.uncovered(after, cover) - limits.uncovered(before, cover)
    totals.limits[COLLATERAL][pa.participant].use += uncovered
    totals.limits[CREDIT][pa.participant].use += uncovered

    owner = totals.participants[pa.participant]
    owner.requirement += limits.margin_requirement(after) - limits.margin_requirement(before)
    owner.margin += change.margin
    owner.settlement += change.settlement
    owner.gross += change.gross
    owner.held_margin += change.held_margin
    owner.held_exposure += change.held_exposure
    owner.held_settlement += change.held_settlement
    use = limits.transaction_use(owner.margin, owner.settlement)
    totals.limits[TRANSACTION][pa.participant].use = use


@compiled
def with_uncredited(change: Figures, uncredited: int) -> Figures:
    return plus(change, 1, Figures(0, uncredited, 0, 0, 0, 0, 0))


@compiled
def post_with_uncredited(totals: Totals, account: int, change: Figures, uncredited: int) -> None:
    """For a change of holdings, with what it does to the account's `uncredited`."""
    totals.pas[account].uncredited += uncredited
    post(totals, account, with_uncredited(change, uncredited))


@compiled
def post_exposure(totals: Totals, account: int, exposure: int, gross: int) -> None:
    """For what is no position's, such as an adjustment."""
    post(totals, account, Figures(0, exposure, 0, gross, 0, 0, 0))


@compiled
def bound_of(cap: int) -> int:
    """The amount that binds. Under a ceiling, the state may follow a lower one that does not."""
    return cap - cap % GROSZ


@compiled
def limit_row(pa: ClearingAccount, account: int, level: int) -> int:
    return account if level == PA else pa.collateral_account if level == PB else pa.participant


@compiled
def find_overruns(totals: Totals, accounts: tuple[int, ...], changes: tuple[Figures, ...]) -> int:
    """The limit check, for changes made as one to different accounts of one participant.

    Lists in `totals.overruns` the binding limits that they would breach, and returns how many.
    """
    for index, account in enumerate(accounts):
        post(totals, account, changes[index])
    first, above_cap = totals.pas[accounts[0]], 0
    for level in range(LEVEL_COUNT):
        for index, account in enumerate(accounts):
            row = limit_row(totals.pas[account], account, level)
            limit = totals.limits[level][row]
            if limit.use > limit.cap and not (
                index and row == limit_row(first, accounts[0], level)
            ):
                overrun = totals.overruns[above_cap]
                overrun.level, overrun.row, overrun.after = level, row, limit.use
                above_cap += 1
    trial = totals.trial[0]
    trial.requirement, trial.overrun_count = totals.participants[first.participant].requirement, 0
    for index, account in enumerate(accounts):
        post(totals, account, plus(NOTHING, -1, changes[index]))

    for overrun in totals.overruns[:above_cap]:
        limit = totals.limits[overrun.level][overrun.row]
        overrun.before = limit.use
        if limits.is_breach(bound_of(limit.cap), overrun.before, overrun.after):
            totals.overruns[trial.overrun_count] = overrun
            trial.overrun_count += 1
    return trial.overrun_count


def find_joint_overruns(
    totals: Totals, accounts: tuple[int, int], changes: tuple[Figures, Figures]
) -> int:
    """For both sides of a matched trade within one participant."""
    return find_overruns(totals, accounts, changes)


@compiled
def has_left_state(limit: Limit) -> bool:
    return not limit.low < limit.use <= limit.high


@compiled
def needs_review(totals: Totals, account: int) -> bool:
    """Whether any limit over the account has left its state."""
    pa = totals.pas[account]
    for level in range(LEVEL_COUNT):
        if has_left_state(totals.limits[level][limit_row(pa, account, level)]):
            return True
    return False


def next_to_review(of_level: Rows[Limit], start: int, end: int) -> int:
    """The first row from `start` on that has left its state, or else `end`."""
    for row in range(start, end):
        if has_left_state(of_level[row]):
            return row
    return end
