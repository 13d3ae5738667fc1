import io

import pytest

from schemas.files.columns import TableOptions
from schemas.refusals import Refused
from schemas.statement import read_statement

KEY = "participant,account,series"


def quantities(text):
    statement = read_statement(io.BytesIO(text.encode()), "s.csv", TableOptions())
    return [each.quantity for each in statement["0901"]["A"].values()]


@pytest.mark.parametrize(
    "text",
    [
        f"{KEY},quantity,Remarks\n0901,A,F,5,x\n0901,A,G,-3,\n",
        "uczestnik;konto;seria;ilość\n0901;A;F;5\n0901;A;G;-3\n",
        f"{KEY},long,short\n0901,A,F,7,2\n0901,A,G,,3\n",
        f"{KEY},long,short,net\n0901,A,F,5,0,5\n0901,A,G,0,-3,-3\n",
        f"{KEY},quantity,net\n0901,A,F,5,true\n0901,A,G,-3,true\n",
        f"{KEY},side,quantity\n0901,A,F,Long,5\n0901,A,G,Short,3\n",
        f"{KEY},K/S,ilość\n0901,A,F,K,5\n0901,A,G,S,3\n",
        f"{KEY},strona,ilość\n0901,A,F,D,5\n0901,A,G,K,3\n",
    ],
)
def test_each_way_of_writing_a_short_position_gives_a_negative_quantity(text):
    assert quantities(text) == [5, -3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        (f"{KEY},quantity\n", "has no rows"),
        (f"{KEY}\n0901,A,F\n", "no column quantity"),
        (f"{KEY},long\n0901,A,F,1\n", "go together"),
        (f"{KEY},quantity\n0901,A,F,10\n0901,A,F,-1\n", "row 3.* in row 2"),
        (f"{KEY},quantity\n0901,A,F,\n0901,A,G,1\n", "row 2, column quantity: is empty"),
        (f"{KEY},quantity\n0901,A,F,{10**20}\n", "is over"),
        (f"{KEY},long,short\n0901,A,F,,\n", "both long and short are empty"),
        (f"{KEY},long,short\n0901,A,F,-1,0\n", "expected 0 or more"),
        (f"{KEY},long,short,quantity\n0901,A,F,3,1,4\n", "is not long less short"),
        (f"{KEY},side,quantity\n0901,A,F,K,1\n", "expected long, short"),
        (f"{KEY},side,quantity\n0901,A,F,long,-1\n", "says long"),
    ],
)
def test_statement_that_could_be_misread_is_refused_whole(text, cause):
    with pytest.raises(Refused, match=cause):
        quantities(text)
