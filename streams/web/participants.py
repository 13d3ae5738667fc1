"""The routes that read participants and accounts."""

from typing import Annotated

from aiohttp import web
from msgspec import Meta, Struct

from schemas.fields import Name, SortOrder
from schemas.outputs import Utilisation
from schemas.views import AccountSort, CollateralAccountSort, ControlSort
from streams.service import queries
from streams.web.access import CALLER
from streams.web.dispatcher import DISPATCHER
from streams.web.replies import json_reply
from streams.web.requests import read_query


class Paging(Struct, forbid_unknown_fields=True):
    offset: Annotated[int, Meta(ge=0, le=10**9)] = 0
    limit: Annotated[int, Meta(ge=1, le=1_000)] = 1_000


class SortedPaging(Paging):
    order: SortOrder = "desc"


class CollateralAccountPaging(SortedPaging):
    sort: CollateralAccountSort | None = None


class AccountPaging(SortedPaging):
    sort: AccountSort | None = None
    collateral_account: Name | None = None


class ControlPaging(SortedPaging):
    sort: ControlSort | None = None
    account: Name | None = None


class PositionPaging(Struct, forbid_unknown_fields=True):
    cursor: Name | None = None
    limit: Annotated[int, Meta(ge=1, le=1_000)] = 1_000


async def list_participants(request: web.Request) -> web.Response:
    """Every participant's current figures, by name."""
    query = queries.ListParticipants(participant=request[CALLER].participant)
    figures = await request.app[DISPATCHER].gather(query, Utilisation)
    return json_reply(sorted(figures, key=lambda each: each.participant))


async def show_participant(request: web.Request) -> web.Response:
    """One participant's figures, with a page of its accounts."""
    page = read_query(request, Paging)
    return await _ask(request, queries.ShowParticipant(page.offset, page.limit))


async def show_history(request: web.Request) -> web.Response:
    """The participant's utilisation through the business day."""
    return await _ask(request, queries.ShowHistory())


async def list_controls(request: web.Request) -> web.Response:
    """The participant's controls with their use, or those that apply to one clearing account."""
    page = read_query(request, ControlPaging)
    query = queries.ListControls(page.offset, page.limit, page.account, page.sort, page.order)
    return await _ask(request, query)


async def rank_collateral_accounts(request: web.Request) -> web.Response:
    """Collateral accounts, nearest their limits first unless sorted."""
    page = read_query(request, CollateralAccountPaging)
    query = queries.RankCollateralAccounts(page.offset, page.limit, page.sort, page.order)
    return await _ask(request, query)


async def show_collateral_account(request: web.Request) -> web.Response:
    """One collateral account."""
    return await _ask(request, queries.ShowCollateralAccount(request.match_info["account"]))


async def rank_accounts(request: web.Request) -> web.Response:
    """Clearing accounts, nearest their limits first unless sorted."""
    page = read_query(request, AccountPaging)
    query = queries.RankAccounts(
        page.offset, page.limit, page.collateral_account, page.sort, page.order
    )
    return await _ask(request, query)


async def list_positions(request: web.Request) -> web.Response:
    """A page of clearing accounts by name, with their positions before and after today's trades."""
    page = read_query(request, PositionPaging)
    return await _ask(request, queries.ListPositions(page.cursor or "", page.limit))


async def show_account(request: web.Request) -> web.Response:
    """A clearing account's positions, and for each class the 16 scenarios and the worst."""
    return await _ask(request, queries.ShowAccount(request.match_info["account"]))


async def _ask(request: web.Request, query: queries.Query) -> web.Response:
    query.participant = request.match_info["id"]
    return json_reply(await request.app[DISPATCHER].ask(query))
