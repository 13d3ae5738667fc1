"""SPAN's parameters, for derivatives and the cash market, and how messages change them."""

import datetime
from collections.abc import Collection, Container, Sequence
from typing import Any, Literal, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from schemas.inputs import (
    CashClassMessage,
    CashCreditsMessage,
    ParameterSetMessage,
    SpanClassMessage,
    SpanCreditsMessage,
    SpanPart,
)
from schemas.refusals import Refused
from schemas.span_tables import Credit, OptionRates, Spread, SpreadLevel

MAX_PARTS = 10_000


class SpanClass(Struct, frozen=True, kw_only=True):
    price_scan_range: float
    intraday_price_scan_range: float | None = None
    volatility_scan_range: float = 0.0
    short_option_minimum: float = 0.0
    extreme_move: float = 3.0
    extreme_weight: float = 0.32
    levels: tuple[SpreadLevel, ...] = ()
    spreads: tuple[Spread, ...] = ()
    option_rates: tuple[OptionRates, ...] = ()

    def level_numbers(self) -> dict[int, int]:
        """The levels that spreads draw on, numbered from 1. That leaves 0 for all the others."""
        levels = dict.fromkeys(leg.level for spread in self.spreads for leg in spread.legs)
        return {level: number for number, level in enumerate(levels, 1)}


class CashClass(Struct, frozen=True, kw_only=True):
    kind: Literal["liquidity", "duration"]
    specific_risk: float
    market_risk: float
    spread_margin: float = 0.0
    move_threshold: float | None = None
    cd1: float = 0.0
    cu1: float = 0.0
    cd2: float = 0.0
    cu2: float = 0.0


class Tables(Struct, frozen=True):
    classes: dict[str, SpanClass] = {}
    credits: tuple[Credit, ...] = ()
    cash_classes: dict[str, CashClass] = {}
    cash_credits: tuple[Credit, ...] = ()

    def with_part(self, part: SpanPart) -> "Tables":
        if isinstance(part, SpanCreditsMessage | CashCreditsMessage):
            ranked = tuple(sorted(part.credits, key=lambda credit: credit.priority))
            table = "credits" if isinstance(part, SpanCreditsMessage) else "cash_credits"
            return replace(self, **{table: ranked})
        if isinstance(part, CashClassMessage):
            cash = _merged(part, self.cash_classes.get(part.name), CashClass)
            return replace(self, cash_classes=self.cash_classes | {part.name: cash})
        terms = _merged(part, self.classes.get(part.name), SpanClass)
        _check_levels(terms)
        ranked_spreads = tuple(sorted(terms.spreads, key=lambda spread: spread.priority))
        return replace(
            self, classes=self.classes | {part.name: replace(terms, spreads=ranked_spreads)}
        )


class Draft(Struct, frozen=True):
    """A set whose parts are still arriving."""

    name: str
    normal: Tables = Tables()
    stress: Tables = Tables()
    parts: tuple[str, ...] = ()


class SpanParameters(Struct, frozen=True):
    normal: Tables = Tables()
    stress: Tables = Tables()
    withdrawn: tuple[str, ...] = ()
    """Classes that the set in force left out. Their last parameters still value what is held."""
    draft: Draft | None = None
    name: str | None = None
    date: datetime.date | None = None
    """These two are the set's that is in force."""

    def with_part(self, part: SpanPart) -> "SpanParameters":
        which = "stress" if part.stress else "normal"
        name = getattr(part, "name", "")
        if part.set is None:
            withdrawn = tuple(each for each in self.withdrawn if part.stress or each != name)
            return replace(
                self, withdrawn=withdrawn, **{which: getattr(self, which).with_part(part)}
            )
        draft = self.draft_of(part.set)
        parts = tuple(dict.fromkeys([*draft.parts, f"{which} {part.__struct_config__.tag} {name}"]))
        if len(parts) > MAX_PARTS:
            raise Refused("set", f"a set has at most {MAX_PARTS:,} parts")
        tables = getattr(draft, which).with_part(part)
        return replace(self, draft=replace(draft, parts=parts, **{which: tables}))

    def draft_of(self, name: str) -> Draft:
        """Only one set waits at a time, so another name starts afresh."""
        return self.draft if self.draft and self.draft.name == name else Draft(name)

    def with_set(
        self, message: ParameterSetMessage, other_parts: int, from_file: Collection[str]
    ) -> "SpanParameters":
        """`other_parts` counts its classes and series, which do not wait here. `from_file` are the
        classes whose series a clearing house's file has listed, so only its tables fit them."""
        draft = self.draft_of(message.set)
        if (count := len(draft.parts) + other_parts) != message.parts:
            cause = f"{count} of its {message.parts} parts are here"
            raise Refused("parts", f"set {message.set} does not take effect: {cause}")
        old, new, stress = self.normal, draft.normal, draft.stress
        named = message.set, message.date
        if message.published:  # It replaces only what an earlier such file gave.
            replaced = {*from_file, *self.withdrawn}
            new = Tables(
                {k: each for k, each in old.classes.items() if k not in replaced} | new.classes,
                (*new.credits, *between_others(old.credits, {*from_file, *new.classes})),
                {k: each for k, each in old.cash_classes.items() if k not in replaced}
                | new.cash_classes,
                new.cash_credits or old.cash_credits,
            )
            stress = self.stress if stress == Tables() else stress
        elif kept := {name: old.classes[name] for name in from_file if name not in self.withdrawn}:
            new = replace(
                new,
                classes=new.classes | kept,
                credits=(*within(old.credits, kept), *between_others(new.credits, kept)),
            )
            named = self.name or message.set, self.date  # So that an old file does not look fresh.
        left_out = [name for name in old.classes if name not in new.classes]
        left_out += [name for name in old.cash_classes if name not in new.cash_classes]
        normal = replace(
            new, classes=old.classes | new.classes, cash_classes=old.cash_classes | new.cash_classes
        )
        return SpanParameters(normal, stress, tuple(left_out), None, *named)


def within(credits: Sequence[Credit], classes: Container[str]) -> tuple[Credit, ...]:
    return tuple(each for each in credits if all(leg.class_name in classes for leg in each.legs))


def between_others(credits: Sequence[Credit], classes: Container[str]) -> tuple[Credit, ...]:
    return tuple(
        each for each in credits if not any(leg.class_name in classes for leg in each.legs)
    )


_Terms = TypeVar("_Terms", SpanClass, CashClass)
_NEEDED = ("price_scan_range", "kind", "specific_risk", "market_risk")


def _merged(
    part: SpanClassMessage | CashClassMessage, old: _Terms | None, kind: type[_Terms]
) -> _Terms:
    given: dict[str, Any] = part.given("name", "set", "stress")
    if old:
        return replace(old, **given)
    part.require("a new class", *(name for name in _NEEDED if name in kind.__struct_fields__))
    return kind(**given)


def _check_levels(terms: SpanClass) -> None:
    """A spread on a level that does not exist would silently charge nothing."""
    defined = {each.level for each in terms.levels}
    for leg in (leg for spread in terms.spreads for leg in spread.legs):
        if leg.level not in defined and (defined or leg.level == 0):
            raise Refused("spreads", f"level {leg.level} is not defined")
