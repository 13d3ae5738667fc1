"""The public Python interface. The `schemas`, `calc` and `streams` packages are internal."""

from calc.book import Book
from calc.funds.default_fund import Quota, default_fund_quotas
from calc.funds.guarantee_fund import Contribution, guarantee_contributions
from calc.margin.portfolio import ClassMargin, PortfolioMargin, Position, prcm_margin
from calc.margin_rates import DailyRate, ewma_rates, max_return_rates
from calc.market.instruments import InstrumentClass, Series
from calc.pricing.black_scholes import option_price
from schemas.member_day import MemberDay
from schemas.outputs import (
    Breach,
    Caution,
    DayEnd,
    Decision,
    Error,
    Exercise,
    Notification,
    Utilisation,
)

__all__ = [
    "Book",
    "Breach",
    "Caution",
    "ClassMargin",
    "Contribution",
    "DailyRate",
    "DayEnd",
    "Decision",
    "Error",
    "Exercise",
    "InstrumentClass",
    "MemberDay",
    "Notification",
    "PortfolioMargin",
    "Position",
    "Quota",
    "Series",
    "Utilisation",
    "default_fund_quotas",
    "ewma_rates",
    "guarantee_contributions",
    "max_return_rates",
    "option_price",
    "prcm_margin",
]
