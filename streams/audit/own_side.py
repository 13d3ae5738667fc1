"""An explanation as a participant may see it."""

import msgspec
from msgspec.structs import replace

from calc.book.trading import decisions
from schemas.decoding import decode
from schemas.fields import Party
from schemas.inputs import MatchedTrade
from streams.audit.explain import Explanation
from streams.journal.steps import RELAY_SOURCE, Declined, Proposal, decode_step


def own_side(explanation: Explanation, participant: str) -> Explanation | None:
    """A matched trade's input and decision name the other side, and may give its figures."""
    if explanation.decision.subject != MatchedTrade.subject:
        return explanation
    raw = explanation.input.encode()
    step = decode_step(raw) if explanation.source.startswith(RELAY_SOURCE) else None
    trade = step.trade if isinstance(step, Proposal | Declined) else decode(raw)
    if not isinstance(trade, MatchedTrade):
        decision = explanation.decision
        if decision.participant != participant:
            decision = replace(decision, participant=participant, account=None, message=None)
            decision.breaches = ()
        return replace(explanation, decision=decision, input="")
    party: Party = "buyer" if trade.buyer.participant == participant else "seller"
    if party == "seller" and step is None and not decisions.concerns_seller(explanation.decision):
        return None
    return replace(
        explanation,
        decision=decisions.for_side(explanation.decision, trade, party),
        actor=explanation.actor if party == "buyer" else None,
        input=msgspec.json.encode(trade.side(party)).decode(),
    )
