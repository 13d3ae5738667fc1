"""Words a verdict as a decision."""

from itertools import zip_longest

from msgspec import UNSET

from calc.book.trading.verdicts import Rejection, Verdict
from schemas.inputs import Decided, MatchedTrade
from schemas.outputs import Decision


def accepted(message: Decided, account: str | None, objection: Rejection | None = None) -> Decision:
    """An executed trade's says what a rejection would have said."""
    if objection:
        decision = rejected(message, account, objection)
        decision.status, decision.reason = "accepted", None
        return decision
    return Decision(message.id, message.participant, account, "accepted", subject=message.subject)


def rejected(message: Decided, account: str | None, rejection: Rejection) -> Decision:
    participant = message.participant
    if rejection.side == "seller" and isinstance(message, MatchedTrade):
        participant, account = message.seller.participant, message.seller.account
    decision = Decision(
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
    if rejection.control:
        decision.control, decision.bound, decision.value = rejection.control
    return decision


def duplicate(message: Decided, account: str | None, first: Verdict) -> Decision:
    if isinstance(first.outcome, Rejection):
        decision = rejected(message, account, first.outcome)
    else:
        decision = accepted(message, account, first.objection)
    decision.duplicate = True
    return decision


def find_conflict(message: Decided, first: Verdict) -> Rejection | None:
    if first.subject != message.subject:
        return Rejection("id_conflict", f"id: {message.id} was already used by a {first.subject}")
    # A stored verdict may lack a term that was added later.
    pairs = zip_longest(message.term_names, message.terms(), first.terms)
    if changed := " and ".join(name for name, new, old in pairs if new != old):
        return Rejection("id_conflict", f"id: {message.id} was already used with another {changed}")
    return None
