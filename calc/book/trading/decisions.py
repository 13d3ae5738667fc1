"""Words a verdict as a decision."""

from itertools import zip_longest

from msgspec import UNSET
from msgspec.structs import replace

from calc.book.trading.verdicts import Rejection, Verdict
from schemas.fields import Party, Reason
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


def of_matched(
    trade: MatchedTrade, rejection: Rejection | None, objection: Rejection | None
) -> Decision:
    account = trade.buyer.account
    return rejected(trade, account, rejection) if rejection else accepted(trade, account, objection)


def declined(trade: MatchedTrade) -> Decision:
    """All that the seller's book knows of a trade that the buyer's has rejected."""
    return rejected(trade, trade.buyer.account, Rejection("counterparty", "", side="buyer"))


def told_to_other_side(reason: Reason) -> Reason:
    """The side of a matched trade that did not fail learns nothing but that the other did."""
    return "timeout" if reason == "timeout" else "counterparty"


def concerns_seller(decision: Decision) -> bool:
    """The seller of a matched trade hears of no repeat, and of no id that the buyer misused."""
    return not decision.duplicate and bool(decision.side or not decision.reason)


def for_side(decision: Decision, trade: MatchedTrade, party: Party) -> Decision:
    """With nothing in it of another participant."""
    holder = trade.buyer if party == "buyer" else trade.seller
    if decision.participant == holder.participant:
        return replace(decision, account=holder.account)
    reason = decision.reason and told_to_other_side(decision.reason)
    own = Decision(trade.id, holder.participant, holder.account, decision.status, reason)
    own.event_id, own.duplicate, own.subject = decision.event_id, decision.duplicate, trade.subject
    return own


def find_conflict(message: Decided, first: Verdict) -> Rejection | None:
    if first.subject != message.subject:
        return Rejection("id_conflict", f"id: {message.id} was already used by a {first.subject}")
    # A stored verdict may lack a term that was added later.
    pairs = zip_longest(message.term_names, message.terms(), first.terms)
    if changed := " and ".join(name for name, new, old in pairs if new != old):
        return Rejection("id_conflict", f"id: {message.id} was already used with another {changed}")
    return None
