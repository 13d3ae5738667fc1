"""What a service hands to a process of its own. It goes down a socket, since it holds passwords."""

from typing import Any

from msgspec import Struct

from streams.history.settings import HistorySettings

SIDE_PROCESS = "streams.commands.side_process"


class Source(Struct, frozen=True):
    """Where the journal is."""

    data_dir: str
    kafka: dict[str, Any] | None
    log_level: str


class Index(Struct, tag=True):
    source: Source
    settings: HistorySettings


class Explain(Struct, tag=True):
    source: Source
    participant: str
    trade_id: str
    offsets: tuple[int, ...] | None
    """The journal records that hold its inputs. Without them the whole journal is searched."""
    for_participant: bool
    """Leaves out the other side of a matched trade."""
