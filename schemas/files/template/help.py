"""What the template says of itself and of each column."""

from schemas.files.message_columns import EXAMPLE, FIELDS

READ_ME = (
    "Fill in the sheets that you need, one message to a row, under the grey example.",
    "Leave the other sheets as they are, or delete them. Their order does not matter.",
    f"A row with a mark in the column {EXAMPLE} is not loaded. If you type over an example, or "
    "copy it, empty that cell.",
    "Every row needs the columns with dark headings. An empty cell leaves a setting as it is.",
    "Point at a heading to see what its column means.",
    "A row on the sheet Sessions opens a business day, which cannot be undone. Leave that sheet "
    "alone if the day is already open.",
    "To try the workbook by itself: limitwatch replay FILE --report report.json",
    "To load it: limitwatch send FILE --url URL",
    "A sheet whose name starts with # is not loaded, so it can hold your notes.",
)
EXAMPLE_HELP = "A row with anything in this column is not loaded. Leave it empty in your own rows."

_WAS = "The row is refused unless this is the present {}."
# By field, or by `type.field` where a type gives it another meaning.
_MEANINGS = {
    "time": "When it happened, with the offset: 2027-03-17T09:00:00+01:00.",
    "session.date": "The business day to open. Opening a day cannot be undone.",
    "mark_carried": "Whether positions from earlier days are marked to market. True at first.",
    "credit_carried_gains": "Whether gains on those positions count, or only losses.",
    "confirm": "Needed for a date that is far ahead.",
    "class": "The class: the instruments that share one underlying.",
    "cash_class.class": "A class of shares or of bonds.",
    "control.class": "Narrows the control to this class.",
    "margin_rate": "The margin as a part of a position's value. A new class needs it.",
    "intraday_margin_rate": "The margin rate for accounts that are marked intraday.",
    "futures_factor": "Multiplies the margin rate for futures. 1 at first.",
    "options_factor": "Multiplies the margin rate for options. 1 at first.",
    "units_factor": "Multiplies the margin rate for index units. 1 at first.",
    "price_band": "How far a trade's price may be in the account's favour.",
    "order_price_band": "How far an order's price may be in the account's favour.",
    "max_price_move": "A tick that moves the price by more than this is held back.",
    "credit_coefficient": "The part of long options' and units' value that offsets margin.",
    "underlying": "The symbol of the underlying's price. Options need it.",
    "class.reference_price": "The underlying's last close. Options need it.",
    "volatility_shift": "How far volatility moves in the scenarios. Options need it.",
    "extreme_weight": "The weight of the two extreme scenarios.",
    "set": "The row waits for the parameter set of this name. Empty: it takes effect at once.",
    "parameter_set.set": "The set's name. Its rows together replace all of SPAN's tables.",
    "parts": "How many rows of other sheets carry this set's name.",
    "parameter_set.date": "The day that the clearing house issued the set for.",
    "published": "True only for a clearing house's file of every derivative.",
    "series": "The name of the series.",
    "series.kind": "The kind of instrument. A new series needs it.",
    "multiplier": "The value of one point of price, for one contract. A new series needs it.",
    "reference_price": "The last settlement price. A new series needs it.",
    "expiry": "The last day of trading. Futures and options need it.",
    "delivery": "How it settles at expiry.",
    "strike": "An option's strike price.",
    "volatility": "An option's volatility, a year.",
    "interest_rate": "For pricing an option: the interest rate, a year.",
    "dividend_yield": "For pricing an option: the dividend yield, a year.",
    "risk_array": "For SPAN: one long contract's 16 losses, as a JSON list.",
    "composite_delta": "For SPAN: the delta of one contract.",
    "delta_scaling": "For SPAN: multiplies the delta.",
    "modified_duration": "A bond's modified duration, in years.",
    "period": "For SPAN: deltas net within this period, in place of the expiry.",
    "exchange_rate": "For prices in another currency: the book's currency for one unit of it.",
    "stress": "True if the row is for the stress test's tables.",
    "price_scan_range": "How far the price moves in the scenarios. A new class needs it.",
    "intraday_price_scan_range": "The price scan range for accounts that are marked intraday.",
    "volatility_scan_range": "How far volatility moves in the scenarios.",
    "short_option_minimum": "The least margin for one short option, in PLN.",
    "extreme_move": "The extreme scenarios' move, in price scan ranges. 3 at first.",
    "levels": 'Groups of series, as JSON: [{"level": 1, "instruments": ["FW20M27"]}].',
    "spreads": "Spreads between levels, as a JSON list of priority, margin and legs.",
    "option_rates": "Rates by expiry, as a JSON list of expiry, interest_rate, dividend_yield.",
    "credits": "All the credits between classes, as one JSON list. It replaces the table.",
    "cash_class.kind": "Liquidity for shares, duration for bonds. A new class needs it.",
    "specific_risk": "The rate on the gross position (x). A new class needs it.",
    "market_risk": "The rate on the net position (y). A new class needs it.",
    "spread_margin": "The rate on opposite positions within a duration class.",
    "move_threshold": "A price that has moved by more than this is adjusted by cd1 or cu1.",
    "cd1": "Lowers the price of a net purchase after a move beyond the threshold.",
    "cu1": "Raises the price of a net sale after a move beyond the threshold.",
    "cd2": "Lowers the price of a net purchase if there was no quote.",
    "cu2": "Raises the price of a net sale if there was no quote.",
    "settlement.trade_date": "Settles the trades in shares and bonds made up to this day.",
    "participant": "The clearing member's id.",
    "thresholds.participant": "Whose thresholds these are. Empty: everybody's.",
    "report_request.participant": "Whose limits to report.",
    "reset": "Puts the participant back on the common thresholds.",
    "warning": "The utilisation, in percent, at which a limit warns. 90 at first.",
    "critical": "The utilisation, in percent, at which a limit is critical. 95 at first.",
    "hysteresis": "How many points utilisation must fall back to leave a state. 1 at first.",
    "deposited_margin": "The margin that the member has deposited, in PLN.",
    "initial_deposit": "The member's initial deposit, in PLN.",
    "credit_allowance": "The credit that the member is allowed, in PLN.",
    "status": "Whether the member may trade, may only reduce positions, or is barred.",
    "deposited_margin_was": _WAS.format("deposited margin"),
    "initial_deposit_was": _WAS.format("initial deposit"),
    "credit_allowance_was": _WAS.format("credit allowance"),
    "collateral_was": _WAS.format("collateral"),
    "account": "The name of the clearing account (PA).",
    "collateral_account.account": "The name of the collateral account (PB).",
    "limit.account": "The account, for the levels PA and PB only.",
    "control.account": "Narrows the control to this clearing account.",
    "collateral_account.kind": "Whose collateral it holds. A new account needs it.",
    "collateral": "All the collateral in the account, in PLN.",
    "closed": "Removes an account that is empty.",
    "collateral_account": "The collateral account that covers it. A new account needs it.",
    "adjustment": "An amount in PLN that is added to the account's requirement.",
    "intraday": "Whether the account is margined at the intraday rates.",
    "method": "How the account is margined. It is prcm at first.",
    "level": "PA limits a clearing account, PB a collateral account, the others the member.",
    "amount": "The limit in PLN, for the levels PA and PB.",
    "binding": "True rejects trades over the limit; false only tells. A new limit needs it.",
    "ceiling": "The operator's own limit in PLN, which is always binding.",
    "on_overrun": "What happens to the member at an overrun. Not for the levels PA and PB.",
    "until": "The last business day of the change. Then the earlier terms return.",
    "max_order_quantity": "The most contracts in one order or trade.",
    "max_order_value": "The largest value of one order or trade, in PLN.",
    "price_collar": "How far a purchase may be priced above the market, or a sale below it.",
    "max_long": "The most contracts held long in one class, with open orders.",
    "max_short": "The most contracts held short in one class, with open orders.",
    "max_open_orders": "The most orders that may be open at once.",
    "max_orders_per_second": "The most orders in one second.",
    "max_daily_value": "The most value traded in one day, in PLN.",
    "restricted": "True allows only trades that close positions.",
    "position.quantity": "Contracts held, negative if short. One row for an account and series.",
    "net": "True if the quantity includes today's trades that the book already has.",
    "event_id": "The id of the alert that you have taken up.",
    "note": "What was done about it.",
    "id": "An id that the participant has not used today or the day before.",
    "cancel.id": "The id of the order to cancel.",
    "trade": "The id of a trade of this business day.",
    "trade_date": "The day of the trade. Needed only if ids start again each day.",
    "quantity": "The number of contracts.",
    "amend.quantity": "The order's new total, with what has been filled.",
    "price": "The price as quoted, without the multiplier.",
    "symbol": "A series or an underlying.",
    "side": "What the account does.",
    "order": "The id of the order that it fills.",
    "amend.order": "The id of the order to change.",
    "executed": "True if it has already happened, so that it is booked whatever it breaches.",
    "good_till": "The last business day on which the order is open. Empty: today.",
}
_FORMS = {
    "rate": "Write 7.4% or 0.074.",
    "date": "A date, such as 2027-03-17.",
    "boolean": "TRUE or FALSE.",
}


def meaning(tag: str, name: str) -> str:
    """Empty for a field that nobody has described yet."""
    party, _, own = name.rpartition(".")
    text = _MEANINGS.get(f"{tag}.{own}") or _MEANINGS.get(own, "")
    return f"For the {party}. {text}" if party and text else text


def is_factor(name: str) -> bool:
    """These are read as rates are, but nobody writes them as percentages."""
    return name.endswith("_factor") or name == "extreme_move"


def column_help(tag: str, name: str) -> str:
    field = FIELDS[tag][name]
    form = "" if is_factor(name) else _FORMS.get(field.kind, "")
    sentences = (
        meaning(tag, name),
        f"One of: {', '.join(field.choices)}." if field.choices else form,
        "Always needed." * field.is_required,
        "Write null to remove it." * field.takes_null,
    )
    return " ".join(filter(None, sentences))
