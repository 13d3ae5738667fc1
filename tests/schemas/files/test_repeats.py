import io

import pytest

from schemas.files.message_columns import COLUMNS
from schemas.files.messages import MessageTable, read_messages
from schemas.files.repeats import require_distinct_positions
from schemas.files.tables import read_table
from schemas.refusals import Refused


def table(text):
    return read_table(io.BytesIO(text.encode()), "f", COLUMNS)


def warnings(text, default_type=None):
    read_messages([MessageTable(table(text), default_type)], (found := []).append)
    return found


def test_second_row_for_an_account_and_series_names_both():
    text = "uczestnik;konto;seria;ilość\n0901;A;F;10\n0901;B;F;1\n0902;A;F;1\n'0901;A;F;-1\n"

    require_distinct_positions(list(table(text))[:3])
    with pytest.raises(Refused, match=r"f, row 5: account A of 0901 .* in F, in row 2"):
        require_distinct_positions(table(text))


STEPS = (
    "type,participant,account,series,quantity,date\nposition,P,A,F,10,\n{}\nposition,P,A,F,10,\n"
)


def test_position_may_be_given_again_only_after_something_has_happened():
    assert warnings(STEPS.format("session,,,,,2027-03-18")) == []
    with pytest.raises(Refused, match=r"row 4: .* in row 2"):
        warnings(STEPS.format("participant,P,,,,"))


LIMITS = "participant;level;account;amount;binding;until\nP;PA;A;100;;\n"
COLLATERAL = "participant;account;collateral;collateral_was\nP;H;100;\n"


def test_overwritten_setting_gets_one_warning_that_names_both_rows():
    assert warnings(LIMITS + "P;PA;A;;tak;\nP;pa;A;200;;\nP;PA;A;300;;\n", "limit") == [
        "f, row 4: overwrites the amount that row 2 gives for the same limit (and so in 1 more)"
    ]


@pytest.mark.parametrize(
    ("text", "tag"),
    [
        (LIMITS + "P;PA;A;100,00;tak;\n", "limit"),
        (LIMITS + "P;PB;A;200;;\n", "limit"),
        (LIMITS + "P;PA;A;200;;2027-03-18\n", "limit"),
        (COLLATERAL + "P;H;200;100\n", "collateral_account"),
        ("symbol,price\nF,1\nF,2\n", "price"),
    ],
)
def test_steps_that_lose_nothing_get_no_warning(text, tag):
    assert warnings(text, tag) == []
