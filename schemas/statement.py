"""A clearing house's statement of positions, as a table."""

from typing import IO, NamedTuple

from msgspec.structs import replace

from schemas.files import polish
from schemas.files.message_columns import COLUMNS as MESSAGE_COLUMNS
from schemas.files.repeats import require_distinct_positions
from schemas.files.tables import Column, Row, Table, TableOptions, read_table
from schemas.files.text import folded
from schemas.refusals import Refused

MAX_QUANTITY = 10**15


class Stated(NamedTuple):
    quantity: int
    row: int


Statement = dict[str, dict[str, dict[str, Stated]]]
"""By participant, account and series."""

_ALIASES = {
    "participant": ("member", "clearing member"),
    "account": ("clearing account",),
    "series": ("instrument", "contract", "symbol"),
    "quantity": ("position", "net", "net position", "net quantity", "netto", "pozycja netto"),
    "side": ("long/short", "L/S", "buy/sell", "B/S", "direction"),
}
_LONG = "long position", "long quantity", "długa", "długie", "pozycja długa", "pozycje długie"
_SHORT = (
    "short position",
    "short quantity",
    "krótka",
    "krótkie",
    "pozycja krótka",
    "pozycje krótkie",
)
COLUMNS = [
    *(
        replace(
            each,
            aliases=(*each.aliases, *_ALIASES[each.name]),
            required=each.name in ("participant", "account", "series"),
        )
        for each in MESSAGE_COLUMNS
        if each.name in _ALIASES
    ),
    Column("long", "integer", _LONG, required=False),
    Column("short", "integer", _SHORT, required=False),
]
# Not K, which is both "kupno" (buy) and "krótka" (short).
_SIGNS = {
    folded(word): sign
    for sign, side, words in ((1, "buy", "long l b długa d"), (-1, "sell", "short krótka"))
    for word in (side, *words.split(), *polish.spellings(polish.VALUES, side))
    if word != "k"
}


def read_statement(stream: IO[bytes], file: str, options: TableOptions) -> Statement:
    """All of it or nothing: a row that was passed over would show as a position to remove."""
    table = read_table(stream, file, COLUMNS, options)
    if ("long" in table) != ("short" in table):
        raise Refused(table.header.place, "a long column and a short column go together")
    if "quantity" not in table and "long" not in table:
        raise Refused(table.header.place, "no column quantity, and no columns long and short")
    if not len(table):
        raise table.refused("has no rows, as after a failed export; nothing was compared")
    require_distinct_positions(table)
    signs = _signs(table)
    statement: Statement = {}
    for row in table:
        quantity = _quantity(table, row, signs)
        if abs(quantity) > MAX_QUANTITY:
            raise row.refused(f"the quantity is over {MAX_QUANTITY:,}")
        held = statement.setdefault(row.name("participant"), {}).setdefault(row.name("account"), {})
        held[row.name("series")] = Stated(quantity, row.line)
    return statement


def _signs(table: Table) -> dict[str, int]:
    """The other letter of the pair shows what K stands for: K/S or D/K."""
    letters = {folded(row.text("side")) for row in table} if "side" in table else set()
    meanings = [sign for letter, sign in (("s", 1), ("d", -1)) if letter in letters]
    return _SIGNS | {"k": meanings[0]} if len(meanings) == 1 else _SIGNS


def _quantity(table: Table, row: Row, signs: dict[str, int]) -> int:
    if "long" not in table:
        return _signed(row, signs) if "side" in table else row.integer("quantity")
    if not (row.has("long") or row.has("short")):
        raise row.refused("both long and short are empty; write 0 for no position")
    long, short = (row.integer(each) if row.has(each) else 0 for each in ("long", "short"))
    if long < 0:
        raise row.refused(f"expected 0 or more, got {long}", "long")
    net = long - abs(short)  # Some statements write shorts with a minus.
    if row.has("quantity") and row.integer("quantity") != net:
        raise row.refused(f"is not long less short, which is {net}", "quantity")
    return net


def _signed(row: Row, signs: dict[str, int]) -> int:
    if not (quantity := row.integer("quantity")):
        return 0
    if (sign := signs.get(folded(row.text("side")))) is None:
        raise row.refused(f"expected long, short, buy or sell, got {row.name('side')}", "side")
    if quantity < 0 < sign:
        raise row.refused(f"says long, but the quantity is {quantity}", "side")
    return sign * abs(quantity)
