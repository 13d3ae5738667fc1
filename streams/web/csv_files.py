"""CSV for a browser to save."""

import asyncio
import codecs
import io
from collections.abc import Iterable, Sequence
from typing import Annotated

from aiohttp import web
from msgspec import Meta, Struct

from schemas.files.csv_output import Written, write_csv
from streams.web.requests import read_body, read_json
from streams.web.settings import MAX_BODY_BYTES

_Cells = Annotated[list[str | int | float | bool | None], Meta(max_length=100)]


class Table(Struct, forbid_unknown_fields=True):
    headings: Annotated[list[str], Meta(max_length=100)]
    rows: Annotated[list[_Cells], Meta(max_length=2_000)]


def csv_part(headings: Sequence[str], rows: Iterable[Sequence[Written]]) -> bytes:
    """The first part is the one with headings. Its mark makes Excel read the file as UTF-8."""
    write_csv(text := io.StringIO(), headings, rows)
    return (codecs.BOM_UTF8 if headings else b"") + text.getvalue().encode()


def csv_reply(body: bytes, name: str) -> web.Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return web.Response(body=body, content_type="text/csv", charset="utf-8", headers=headers)


async def post_table(request: web.Request) -> web.Response:
    """Write a table of the dashboard's as CSV that is safe to open in a spreadsheet."""
    body = await read_body(request, MAX_BODY_BYTES, "question_uploads")
    table = read_json(body, Table)
    return csv_reply(await asyncio.to_thread(csv_part, table.headings, table.rows), "table")
