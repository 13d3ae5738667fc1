"""What messages have gained since the first release.

Input that was answered before a word existed is read without it when the journal is replayed. A
trade's `executed` was then ignored, and `amend` was no message at all.
"""

import re

SINCE_RULES_VERSION = 4

TYPES = ("amend", "correction", "control", "acknowledgement")
FIELDS = {
    "session": ("credit_carried_gains", "confirm"),
    "class": ("order_price_band", "max_price_move", "set"),
    "series": ("period", "exchange_rate", "set"),
    "limit": ("ceiling", "on_overrun", "until"),
    "thresholds": ("participant", "reset"),
    "parameter_set": ("date", "published"),
    "participant": ("deposited_margin_was", "initial_deposit_was", "credit_allowance_was"),
    "collateral_account": ("closed", "collateral_was"),
    "clearing_account": ("closed",),
    "position": ("net",),
    "reversal": ("trade_date",),
    "trade": ("trade_date", "executed"),
    "matched_trade": ("trade_date", "executed"),
    "order": ("trade_date", "good_till"),
    "cancel": ("trade_date",),
}

# Nearly every message has a participant, so the type stands for that field.
_WORDS = sorted(
    {*TYPES, "thresholds", *(name for names in FIELDS.values() for name in names)} - {"participant"}
)
# JSON may also spell a letter as an escape.
may_appear_in = re.compile(rb'"(?:%b)"|\\u00[5-7]' % "|".join(_WORDS).encode()).search
