"""The figures of one clearing account, for the positions that it has or for any others."""

from tests.support.auditor.cash import cash_margin
from tests.support.auditor.market import is_security
from tests.support.auditor.prcm import prcm
from tests.support.auditor.span import span
from tests.support.auditor.values import micro

MARGIN_METHODS = {"prcm": prcm, "span": span}


def exposure(market, account, positions):
    """What the account's exposure would be with these `Position`s, by series, and no others."""
    return figures(market, account, positions)["exposure"]


def figures(market, account, positions):
    derivatives, securities = {}, {}
    for name, position in positions.items():
        if position.settled or position.today or position.cost:
            series = market.series[name]
            by_class = securities if is_security(series) else derivatives
            by_class.setdefault(series["class"], []).append((series, position))
    margin, premium = MARGIN_METHODS[account["method"]](market, derivatives, account["intraday"])
    margin += cash_margin(market, securities)
    out_mtm = carried_mtm = settlement = 0
    for name, position in positions.items():
        series = market.series[name]
        if series["days_expired"] or is_security(series):
            continue
        value = market.value(series)
        loss_today = position.cost - position.today * value
        out_mtm += loss_today
        if series["kind"] == "future":
            reference = micro(series["reference_price"] * series["multiplier"])
            carried_mtm += position.settled * (reference - value)
            settlement -= position.settled * (reference - value) + loss_today
        else:
            carried_mtm -= min(max(position.settled, 0), max(-position.today, 0)) * value
            settlement -= position.cost
    if not market.credit_carried_gains:
        carried_mtm = max(carried_mtm, 0)
    parts = {
        "margin": margin,
        "premium": premium,
        "out_mtm": out_mtm,
        "carried_mtm": carried_mtm if market.mark_carried else 0,
        "adjustment": micro(account["adjustment"]),
    }
    exposure = sum(parts.values())
    requirement = max(exposure, 0)
    return {**parts, "exposure": exposure, "requirement": requirement, "settlement": settlement}
