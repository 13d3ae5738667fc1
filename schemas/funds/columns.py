"""The headings of the funds' tables: records' fields, plain English, rulebooks' symbols, Polish."""

from decimal import Decimal

from schemas.fields import MAX_MONEY
from schemas.files.columns import Column, ColumnKind
from schemas.files.tables import Row, Table


def _column(kind: ColumnKind, spellings: str, required: bool = False) -> Column:
    name, *aliases = spellings.split(", ")
    return Column(name, kind, tuple(aliases), required)


PARTICIPANT = _column(
    "name",
    "participant, member, uczestnik, clearing member, participant id, member id, participant code, "
    "member code, i, x, uczestnik rozliczający, kod uczestnika, członek, członek rozliczający",
    required=True,
)
DATE = _column("date", "date, day, data, dzień, t, business date, data sesji", required=True)
MARGIN = _column(
    "number",
    "margin, maintenance margin, initial margin, initial margins, total margin, WDZ, WDZ_i, "
    "WDZ_it, MI_x, IM, depozyt, depozyt zabezpieczający, właściwy depozyt zabezpieczający",
)
HOUSE = _column(
    "number",
    "house_margin, house, house account, house initial margin, house IM, margin house, MI_c/p, "
    "MIx_c/p, c/p, własny, własne, konto własne, depozyt własny",
)
CLIENT = _column(
    "number",
    "client_margin, client, clients, client account, client initial margin, client IM, "
    "margin client, MI_c/t, MIx_c/t, c/t, klient, klienci, kliencki, konto klientów, "
    "depozyt klientów, depozyt klienta, depozyt kliencki",
)
# Known so that it is passed over without a warning.
CASH_MARGIN = _column("number", "cash_margin")
ACCOUNT = _column(
    "name", "account, account type, account kind, kind, konto, rodzaj konta, typ konta"
)
PURCHASES = _column(
    "number",
    "premium_purchases, purchases, purchase, buys, bought, premium bought, option purchases, "
    "K, K_i, K_it, kupno, zakup, zakupy, wartość kupna, premie kupna",
)
SALES = _column(
    "number",
    "premium_sales, sales, sale, sells, sold, premium sold, option sales, S, S_i, S_it, "
    "sprzedaż, wartość sprzedaży, premie sprzedaży",
)
PREVIOUS = _column(
    "number",
    "previous, previous contribution, current contribution, last contribution, previous quota, "
    "old quota, M, M_i, QD_old, QDx_old, poprzednia wpłata, dotychczasowa wpłata, poprzednia kwota",
)
CONTRIBUTION = _column("number", "contribution, updated contribution, WO, WO_i, wpłata, składka")
QUOTA = _column("number", "quota, quota due, contribution quota, QD, QDx, kwota, amount")
GENERAL_MEMBER = _column(
    "name",
    "general_member, general clearing member, GCM, clears through, uczestnik generalny, "
    "generalny uczestnik rozliczający",
)
SINCE = _column(
    "date", "date, from, since, valid from, effective date, start date, data, od, data od"
)


def member_id(name: str) -> str:
    """A no-break space, which nobody can see, must not split one participant's figures in two."""
    return name.replace("\N{NO-BREAK SPACE}", " ")


def unknown_headings(table: Table) -> str:
    return ", ".join(table.header.unknown_headings)[:200]


def amount(row: Row, column: str) -> Decimal:
    number = row.number(column)
    if not 0 <= number <= MAX_MONEY:
        raise row.refused(f"expected an amount from 0 to 10^12, got {number}", column)
    return number
