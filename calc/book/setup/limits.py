"""Applies the messages that set limits and controls, and tells the participant what has changed."""

import datetime
from typing import Any, Literal

from msgspec import UNSET
from msgspec.structs import replace

from calc.book.controls.controls import Key
from calc.book.controls.kinds import KINDS
from calc.book.ledger.limit_terms import Earlier, LimitKey, Terms
from calc.book.trading.clearing import Clearing
from calc.money import to_micros, to_pln
from schemas.inputs import ControlMessage, LimitMessage
from schemas.outputs import Change, FieldChange, Output
from schemas.refusals import Refused, Unknown

AMOUNTS = "amount", "ceiling"
FIELDS = "amount", "binding", "ceiling", "on_overrun"
LONGEST_CHANGE = datetime.timedelta(days=366)


class Limits:
    def __init__(self, clearing: Clearing) -> None:
        self.ledger = clearing.ledger
        self.portfolios = clearing.portfolios
        self.controls = clearing.controls
        self.notifier = clearing.notifier
        self.actor: str | None = None
        """Who sent the message being applied, where that is known."""

    def set_limit(self, message: LimitMessage) -> list[Output]:
        key = self._key_of(message)
        row = self.ledger.limit_row(key)
        old = self.ledger.terms_of(key, row)
        given = _given(message, old)
        if message.until:
            self._require_usable(message.until)
        if message.until or old.earlier:
            given["earlier"] = _earlier(old, given, message.until)
        return self._put(key, row, old, replace(old, **given), "message", message.until)

    def end_changes(self, date: datetime.date) -> list[Output]:
        """As this business day opens, the terms from before a change that has ended return."""
        outputs: list[Output] = []
        for key, old in list(self.ledger.limit_terms.items()):
            ended: dict[str, Any] = {
                each.field: each.value for each in reversed(old.earlier) if each.until < date
            }
            if ended:
                kept = tuple(each for each in old.earlier if each.until >= date)
                new = replace(old, earlier=kept, **ended)
                outputs += self._put(key, self.ledger.limit_row(key), old, new, "until")
        return outputs

    def set_control(self, message: ControlMessage) -> list[Output]:
        owner = self.ledger.participant_row(message.participant)
        if message.account:
            self.ledger.pa_row(owner, message.account)
        if message.class_name and message.class_name not in self.portfolios.market.listings:
            raise Unknown("class", f"unknown class {message.class_name}")
        if not (given := message.given("participant", "account", "class_name")):
            names = ", ".join(each.field for each in KINDS)
            raise Refused(None, f"a control needs at least one of {names}")

        key: Key = owner, message.account, message.class_name
        old = self.controls.settings.get(key, {})
        new = {
            name: each
            for name, each in (old | given).items()
            if each is not None and each is not False
        }
        self.controls.put(key, new)
        fields = tuple(
            FieldChange(name, old.get(name), new.get(name))
            for name in given
            if old and old.get(name) != new.get(name)
        )
        change = Change("control", fields, self.actor, class_name=message.class_name)
        return self.notifier.of_change(owner, change, account=message.account)

    def _key_of(self, message: LimitMessage) -> LimitKey:
        owner, level = self.ledger.participant_row(message.participant), message.level
        if level in ("PA", "PB"):
            if message.account is UNSET:
                raise Refused("account", f"missing; a {level} limit needs it")
            if message.on_overrun is not UNSET:
                raise Refused("on_overrun", "only a participant-wide limit has it")
            return owner, level, message.account
        for field in message.given("participant", "level", "binding", "on_overrun", "until"):
            raise Refused(field, f"the {level} limit has none")
        if message.on_overrun is UNSET:
            message.require(f"the {level} limit", "binding")
        return owner, level, None

    def _require_usable(self, until: datetime.date) -> None:
        if (today := self.portfolios.market.business_date) is None:
            raise Refused("until", "no business day is open: send a session first")
        if until < today:
            raise Refused("until", f"{until} is before the business day, {today}")
        if until - today > LONGEST_CHANGE:
            raise Refused("until", f"{until} is more than a year after the business day, {today}")

    def _put(
        self,
        key: LimitKey,
        row: int,
        old: Terms,
        new: Terms,
        cause: Literal["message", "until"],
        until: datetime.date | None = None,
    ) -> list[Output]:
        (owner, level, account), table = key, self.ledger.limits[key[1]]
        existed, was_raised = table.is_set[row] or old.earlier, table.state[row] > 0
        self.ledger.put_terms(key, row, new)
        outputs: list[Output] = []
        if existed:
            actor = self.actor if cause == "message" else None
            change = Change("limit", _differences(old, new), actor, cause, until=until)
            outputs = self.notifier.of_change(owner, change, level, account)
        if table.is_set[row]:
            outputs += self.notifier.review([(table, row)])
        elif was_raised:
            outputs.append(cleared := self.notifier.describe(table, row, "state_changed"))
            cleared.limit = cleared.available = None
        if new.on_overrun != old.on_overrun:
            outputs += self.notifier.act_on_overrun(table, row)
        return outputs


def _given(message: LimitMessage, old: Terms) -> dict[str, Any]:
    """The fields of `Terms` that the message sets."""
    given = {name: value for name in FIELDS if (value := getattr(message, name)) is not UNSET}
    if message.amount is None:
        given["binding"] = False
    elif message.account and old.amount is None and list(given) != ["ceiling"]:
        message.require("a new limit", "amount", "binding")
    for name in AMOUNTS:
        if given.get(name) is not None:
            given[name] = to_micros(given[name])
    return given


def _earlier(old: Terms, given: dict[str, Any], until: datetime.date | None) -> tuple[Earlier, ...]:
    """A change outlasts, and so replaces, those of the same field that would end before it."""
    kept = list(old.earlier)
    for field in given:
        if field == "binding" and old.amount is None and not old.earlier and "amount" in given:
            continue  # A new limit has no earlier one.
        outlasted = [
            each for each in kept if each.field == field and (until is None or each.until <= until)
        ]
        kept = [each for each in kept if each not in outlasted]
        if until:
            kept.append(
                Earlier(until, field, outlasted[0].value if outlasted else getattr(old, field))
            )
    return tuple(kept)


def shown_terms(terms: Terms) -> dict[str, Any]:
    """As a `limit` message would give them."""
    shown = {name: getattr(terms, name) for name in FIELDS}
    shown |= {name: to_pln(shown[name]) for name in AMOUNTS if shown[name] is not None}
    return shown | {"until": max((each.until.isoformat() for each in terms.earlier), default=None)}


def _differences(old: Terms, new: Terms) -> tuple[FieldChange, ...]:
    """A change that only makes an earlier one last longer, or for good, is one too."""
    before, after = shown_terms(old), shown_terms(new)
    return tuple(
        FieldChange(name, before[name], after[name])
        for name in before
        if before[name] != after[name]
    )
