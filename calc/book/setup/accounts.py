"""Applies the messages that set up participants, accounts and opening positions.

Each handler makes every check before its first write, and returns the notifications it caused.
"""

from msgspec import UNSET

from calc.book.ledger.ledger import FUNDS, METHODS, STATUSES, too_large
from calc.book.setup import positions
from calc.book.setup.closing_accounts import close_clearing_account, close_collateral_account
from calc.book.setup.unsettled import Unsettled
from calc.book.trading.matching import Matching
from calc.book.trading.rejections import lacks_parameters
from calc.money import to_micros, to_pln
from schemas.fields import MAX_MONEY
from schemas.inputs import (
    ClearingAccountMessage,
    CollateralAccountMessage,
    FundingMessage,
    ParticipantMessage,
    PositionMessage,
    ReportRequest,
    SettlementMessage,
)
from schemas.outputs import Output
from schemas.refusals import Refused, Unknown


class Accounts:
    def __init__(self, matching: Matching, unsettled: Unsettled) -> None:
        self.matching = matching
        self.unsettled = unsettled
        self.portfolios = matching.portfolios
        self.ledger = matching.ledger
        self.notifier = matching.clearing.notifier
        self.actor: str | None = None
        """Who sent the message being applied, where that is known."""

    def set_participant(self, message: ParticipantMessage) -> list[Output]:
        ledger = self.ledger
        row, given = ledger.participant_rows.get(message.participant), message.given()
        for name in FUNDS:
            present = 0 if row is None else getattr(ledger.participants, name)[row]
            _require_unchanged(message, name, present)
        if row is None:
            row = ledger.add_participant(message.participant)
            ledger.participants.status[row] = STATUSES.index(message.status or "active")
        for name in filter(given.__contains__, FUNDS):
            getattr(ledger.participants, name)[row] = to_micros(given[name])
        ledger.size_participant_limits(row)
        if message.status and (told := self.notifier.statuses.set(row, message.status, self.actor)):
            return told + self.notifier.review_all()
        return self._review_participant(row)

    def set_collateral_account(self, message: CollateralAccountMessage) -> list[Output]:
        ledger, pbs = self.ledger, self.ledger.pbs
        owner = self.ledger.participant_row(message.participant)
        row = ledger.pb_rows[owner].get(message.account)
        _require_unchanged(message, "collateral", 0 if row is None else pbs.collateral[row])
        if message.closed:
            return close_collateral_account(ledger, ledger.pb_row(owner, message.account))
        is_client, collateral, other_house = False, 0, ledger.participants.house_collateral[owner]
        if row is None:
            message.require("a new collateral account", "kind")
        else:
            is_client, collateral = bool(pbs.is_client[row]), pbs.collateral[row]
            other_house -= collateral - pbs.client_collateral[row]
        if message.kind is not UNSET:
            is_client = message.kind == "client"
        if message.collateral is not UNSET:
            collateral = to_micros(message.collateral)
        if not is_client and other_house + collateral > to_micros(MAX_MONEY):
            raise Refused("collateral", f"house collateral would pass {MAX_MONEY:,.0f} PLN in all")

        if row is None:
            row = ledger.add_pb(owner, message.account)
        ledger.set_collateral(row, is_client, collateral)
        return self._review_participant(owner)

    def set_clearing_account(self, message: ClearingAccountMessage) -> list[Output]:
        ledger, pas = self.ledger, self.ledger.pas
        owner = self.ledger.participant_row(message.participant)
        if message.closed:
            return close_clearing_account(self.matching, ledger.pa_row(owner, message.account))
        if (row := ledger.pa_rows[owner].get(message.account)) is None:
            message.require("a new clearing account", "collateral_account")
        old_pb, old_adjustment = (
            (0, 0) if row is None else (pas.collateral_account[row], pas.adjustment[row])
        )
        pb, adjustment = old_pb, old_adjustment
        if message.collateral_account is not UNSET:
            pb = self.ledger.pb_row(owner, message.collateral_account, "collateral_account")
        if message.adjustment is not UNSET:
            adjustment = to_micros(message.adjustment)
        if not ledger.has_room_for(owner, abs(adjustment) - abs(old_adjustment)):
            raise Refused("adjustment", too_large())
        moves = []
        if message.method is not UNSET:
            moves = positions.plan_method_change(self.portfolios, row, message.method)

        left = []
        if row is None:
            row = ledger.add_pa(owner, message.account, pb)
        elif pb != old_pb:
            ledger.move_account(row, pb)
            left.append((ledger.pb_limits, old_pb))
        if adjustment != old_adjustment:
            ledger.set_adjustment(row, adjustment)
        if message.intraday is not UNSET and message.intraday != pas.intraday[row]:
            pas.intraday[row] = message.intraday
            self.portfolios.revalue(row)
        if message.method is not UNSET:
            pas.method[row] = METHODS.index(message.method)
            positions.move(self.portfolios, row, moves)
        return self.notifier.review(left) + self.notifier.review_account(row)

    def set_position(self, message: PositionMessage) -> list[Output]:
        account = self.ledger.pa_row(
            self.ledger.participant_row(message.participant), message.account
        )
        contract = self.portfolios.contract(account, message.series)
        quantity = message.quantity
        listed = self.portfolios.market.find(message.series)
        # In delivery only a late execution can be today's, and 0 must still end the delivery.
        if contract and (message.net or (listed and listed.days_in_delivery)):
            quantity -= self.matching.clearing.traded_today(account, message.series, contract)[0]
        if contract and contract.is_security:
            self.unsettled.set_opening(account, message.series, contract, quantity)
        elif contract:
            if not positions.set_settled(self.portfolios, account, contract, quantity):
                return []
        elif listed:
            method = self.ledger.pas.method[account]
            raise Refused("series", lacks_parameters(self.portfolios.market, listed, method))
        elif message.series not in self.portfolios.market.expired:
            raise Unknown("series", f"unknown series {message.series}")
        elif message.quantity:
            raise Refused("series", f"{message.series} has expired")
        return self.notifier.review_account(account)

    def settle(self, message: SettlementMessage) -> list[Output]:
        market, lots = self.portfolios.market, self.unsettled.lots
        if market.business_date is None or message.trade_date >= market.business_date:
            raise Refused("trade_date", "must be before the open business day")
        if message.series and not ((listed := market.find(message.series)) and listed.is_security):
            raise Unknown("series", f"there is no share or bond {message.series}")
        if message.participant is None:
            if message.account:
                raise Refused("participant", "missing; an account needs it")
            accounts = list(lots)
        elif message.account:
            account = self.ledger.pa_row(
                self.ledger.participant_row(message.participant), message.account
            )
            self.unsettled.settle([account], message.series, message.trade_date)
            return self.notifier.review_account(account)
        else:
            owner = self.ledger.participant_row(message.participant)
            accounts = [row for row in lots if self.ledger.pas.participant[row] == owner]
        self.unsettled.settle(accounts, message.series, message.trade_date)
        return self.notifier.review_all()

    def report(self, request: ReportRequest) -> list[Output]:
        if request.participant is None:
            return self.notifier.utilisation_reports()
        return self.notifier.utilisation_reports(self.ledger.participant_row(request.participant))

    def _review_participant(self, row: int) -> list[Output]:
        return self.notifier.review([(table, row) for table in self.ledger.participant_limits])


def _require_unchanged(message: FundingMessage, name: str, present: int) -> None:
    """So that a new total neither undoes a colleague's change nor is applied twice."""
    was = getattr(message, f"{name}_was")
    if was is not UNSET and to_micros(was) != present:
        cause = f"the {name.replace('_', ' ')} is now {to_pln(present):,.2f} PLN, not {was:,.2f}"
        raise Refused(f"{name}_was", cause)
