import io

import pytest

from schemas.files.messages import COLUMNS
from schemas.files.repeats import require_distinct_positions
from schemas.files.tables import read_table
from schemas.refusals import Refused


def test_second_row_for_an_account_and_series_names_both():
    text = "uczestnik;konto;seria;ilość\n0901;A;F;10\n0901;B;F;1\n0902;A;F;1\n'0901;A;F;-1\n"
    table = read_table(io.BytesIO(text.encode()), "f", COLUMNS)

    require_distinct_positions(list(table)[:3])
    with pytest.raises(Refused, match=r"f, row 5: account A of 0901 .* in F, in row 2"):
        require_distinct_positions(table)
