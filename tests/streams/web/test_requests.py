import pytest

from streams.web.replies import Refusal
from streams.web.requests import LARGE_ARRAY_BYTES, split_messages

ITEMS = [b"null", b'{"a": [1, "],"]}', b"1e999", b"0"] * 2_500


def array(items):
    return b"[" + b" " * LARGE_ARRAY_BYTES + b", ".join(items) + b"]"


@pytest.mark.parametrize("count", [0, 1, 10_000])
def test_large_array_is_split_byte_for_byte(count):
    assert split_messages(array(ITEMS[:count])) == ITEMS[:count]


@pytest.mark.parametrize(
    ("more", "status"),
    [([b"null"], 413), (ITEMS, 413), ([b"0", b"0", b"{"], 400), ([b"0", b"[" * 9_000], 400)],
    ids=["one too many", "twice as many", "malformed at its end", "too deep at its end"],
)
def test_array_past_the_limit_is_refused(more, status):
    with pytest.raises(Refusal) as refusal:
        split_messages(array(ITEMS + more))

    assert refusal.value.response.status == status
