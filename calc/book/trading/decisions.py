"""Words a verdict as a decision, and a rejection as a notification too."""

from msgspec import UNSET

from calc import limits
from calc.book.ledger.ledger import Ledger
from calc.book.trading.verdicts import Rejection, Verdict
from calc.money import percentage
from schemas.inputs import Decided, MatchedTrade
from schemas.outputs import Decision, Notification, Output


def accepted(message: Decided, account: str | None) -> Decision:
    return Decision(message.id, message.participant, account, "accepted", subject=message.subject)


def rejected(message: Decided, account: str | None, rejection: Rejection) -> Decision:
    participant = message.participant
    if rejection.side == "seller" and isinstance(message, MatchedTrade):
        participant, account = message.seller.participant, message.seller.account
    return Decision(
        message.id,
        participant,
        account,
        "rejected",
        rejection.reason,
        rejection.message,
        breaches=rejection.breaches,
        subject=message.subject,
        side=rejection.side or UNSET,
    )


def with_notice(ledger: Ledger, decision: Decision) -> list[Output]:
    return [decision, notice_of(ledger, decision)] if decision.participant else [decision]


def notice_of(ledger: Ledger, decision: Decision) -> Notification:
    """For a breach it gives the first limit hit, with the use that was refused."""
    assert decision.participant is not None
    notice = Notification(
        decision.participant,
        "trade_rejected",
        account=decision.account,
        trade_id=decision.id,
        reason=decision.reason,
        subject=decision.subject,
    )
    if decision.breaches:
        breach = decision.breaches[0]
        row = owner = ledger.participant_rows[decision.participant]
        if breach.account is not None:
            accounts = ledger.pa_rows if breach.level == "PA" else ledger.pb_rows
            row = accounts[owner][breach.account]
        limit_grosz, used_grosz = round(breach.limit * 100), round(breach.after * 100)
        notice.level, notice.account, notice.binding = breach.level, breach.account, True
        notice.state = limits.STATES[ledger.limits[breach.level].state[row]]
        notice.limit, notice.used = breach.limit, breach.after
        notice.available = (limit_grosz - used_grosz) / 100
        notice.utilisation = percentage(used_grosz, limit_grosz)
    return notice


def repeated(ledger: Ledger, message: Decided, account: str | None, first: Verdict) -> list[Output]:
    """The answer to a message whose id has a verdict already."""
    if conflict := find_conflict(message, first):
        return with_notice(ledger, rejected(message, account, conflict))
    if isinstance(first.outcome, Rejection):
        decision = rejected(message, account, first.outcome)
    else:
        decision = accepted(message, account)
    decision.duplicate = True
    return [decision]


def find_conflict(message: Decided, first: Verdict) -> Rejection | None:
    if first.subject != message.subject:
        return Rejection("id_conflict", f"id: {message.id} was already used by a {first.subject}")
    pairs = zip(message.term_names, message.terms(), first.terms, strict=True)
    if changed := " and ".join(name for name, new, old in pairs if new != old):
        return Rejection("id_conflict", f"id: {message.id} was already used with another {changed}")
    return None
