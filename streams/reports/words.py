"""What the book's codes are called in a table for people."""

from schemas.views import LimitReport

_LEVELS = {"PA": "Account", "PB": "Collateral account"}
_FIGURES = {
    "premium": "Premium on today's purchases",
    "out_mtm": "Loss on today's trades",
    "carried_mtm": "Loss on carried positions",
    "held": "Held for open orders",
    "intra_class_charge": "Intra-class charge",
    "inter_class_credit": "Inter-class credit",
}


def limit_name(limit: LimitReport) -> str:
    """Such as "Collateral" or "Account C-00017"."""
    level = _LEVELS.get(limit.level, limit.level.capitalize())
    return f"{level} {limit.account}" if limit.account else level


def figure_name(field: str) -> str:
    return _FIGURES.get(field, field.replace("_", " ").capitalize())
