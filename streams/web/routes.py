"""Every route, with who may call it and what it takes and gives. OpenAPI is made from this."""

from typing import get_args

from schemas import views
from schemas.fields import Role
from schemas.inputs import Amend, Cancel, FundingMessage, MatchedTrade, Message, Order, Trade
from schemas.outputs import DayEnd, Decision, Utilisation
from streams.recovery import live_copy
from streams.service.interface import ForSender
from streams.web import (
    alerts,
    book_copy,
    event_stream,
    gateway,
    participants,
    probes,
    stress,
    surveillance,
)
from streams.web.history.routes import HISTORY_ROUTES
from streams.web.participants import AccountPaging, CollateralAccountPaging, ControlPaging, Paging
from streams.web.route import READERS_AND_GATEWAY, Route

_PARTICIPANT = "/v1/participants/{id}"

ROUTES = (
    Route(
        "/v1/trades",
        gateway.post_trade,
        Decision,
        ("operator", "gateway"),
        body=Trade | Order | Amend | Cancel | MatchedTrade,
        work=None,
    ),
    Route(
        "/v1/messages",
        gateway.post_messages,
        list[ForSender],
        ("operator", "gateway", "market-data", "participant"),
        body=Message | list[Message],
        work=None,
    ),
    Route(
        "/v1/what-if",
        gateway.post_what_if,
        views.WhatIf,
        READERS_AND_GATEWAY,
        body=Trade | list[Trade],
    ),
    Route(
        "/v1/funding-what-if",
        gateway.post_funding_what_if,
        views.FundingWhatIf,
        body=FundingMessage,
    ),
    Route(
        "/v1/market-what-if",
        stress.post_market_what_if,
        views.MarketWhatIf,
        body=views.Shock | list[views.Shock],
        work="revaluations",
    ),
    Route("/v1/stress", stress.show_stress, list[views.StressResult], work="revaluations"),
    Route("/v1/participants", participants.list_participants, list[Utilisation]),
    Route(_PARTICIPANT, participants.show_participant, views.ParticipantReport, query=Paging),
    Route(f"{_PARTICIPANT}/history", participants.show_history, list[views.HistoryPoint]),
    Route(
        f"{_PARTICIPANT}/controls",
        participants.list_controls,
        views.ControlList,
        query=ControlPaging,
    ),
    Route(
        f"{_PARTICIPANT}/collateral-accounts",
        participants.rank_collateral_accounts,
        views.CollateralAccountList,
        query=CollateralAccountPaging,
    ),
    Route(
        f"{_PARTICIPANT}/collateral-accounts/{{account}}",
        participants.show_collateral_account,
        views.CollateralAccountSummary,
    ),
    Route(
        f"{_PARTICIPANT}/accounts",
        participants.rank_accounts,
        views.AccountList,
        query=AccountPaging,
    ),
    Route(f"{_PARTICIPANT}/accounts/{{account}}", participants.show_account, views.AccountReport),
    Route(
        f"{_PARTICIPANT}/accounts/{{account}}/headroom",
        gateway.get_headroom,
        views.Headroom,
        READERS_AND_GATEWAY,
        query=gateway.SeriesChoice,
    ),
    Route(
        f"{_PARTICIPANT}/positions",
        participants.list_positions,
        views.PositionList,
        query=participants.PositionPaging,
    ),
    Route(
        "/v1/book-copy", book_copy.get_book_copy, live_copy.MEDIA_TYPE, ("operator",), work="copies"
    ),
    Route("/v1/overview", surveillance.show_overview, views.Overview, query=surveillance.Narrowing),
    Route("/v1/alerts", alerts.list_alerts, views.AlertList, query=alerts.AlertPaging),
    Route(
        "/v1/acknowledgements",
        alerts.post_acknowledgement,
        views.EventAcknowledgement,
        ("operator",),
        body=alerts.NewAcknowledgement,
    ),
    *HISTORY_ROUTES,
    Route("/v1/day-ends", surveillance.list_day_ends, list[DayEnd], query=surveillance.Narrowing),
    Route("/v1/search", surveillance.search, list[views.Match], query=surveillance.SearchOptions),
    Route(
        "/v1/series",
        surveillance.list_series,
        list[views.ListedSeries],
        READERS_AND_GATEWAY,
        query=surveillance.SeriesOptions,
    ),
    Route(
        "/v1/events",
        event_stream.stream_events,
        "text/event-stream",
        query=surveillance.Narrowing,
        work="streams",
    ),
    Route("/v1/whoami", surveillance.show_caller, views.Identity, get_args(Role), work=None),
    Route("/metrics", probes.metrics, "text/plain", ("operator", "monitor"), work=None),
    Route("/healthz", probes.healthz, probes.Health, None),
    Route("/readyz", probes.readyz, probes.Readiness, None),
)
