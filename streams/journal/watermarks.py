"""Tells new input from input that a partition has already applied.

A sequencer that takes over writes again what the last one had not committed. Within one source
entries come in order, so the highest offset applied is enough to drop the repeats. A topic that
was deleted and made anew has another id in Kafka, and counts as another source.
"""

from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import replace

from streams.journal.frames import Entry, Frame

TopicIds = Mapping[str, str]
"""Kafka's ids, by the topic's name without its prefix."""


class Watermark(Struct, array_like=True):
    """How far one source has been applied."""

    offset: int
    latest_time_ms: int | None
    """Only while the source's entries have come without a topic id, as in journal format 1."""


class Watermarks(Struct):
    by_source: dict[str, Watermark] = {}
    topic_ids: dict[str, dict[str, int]] = {}
    """Each topic's ids, oldest first, with when each was first seen. Entries that came without an
    id are taken to be from the oldest."""

    def copy(self) -> "Watermarks":
        return Watermarks(
            {key: replace(each) for key, each in self.by_source.items()},
            {topic: dict(each) for topic, each in self.topic_ids.items()},
        )

    def recreated_since(self, time_ms: int) -> list[str]:
        """The topics that were found made anew."""
        return [
            topic
            for topic, seen in self.topic_ids.items()
            if len(seen) > 1 and max(seen.values()) >= time_ms
        ]

    def key(self, source: str, topic_ids: TopicIds) -> str:
        topic = source.partition("/")[0]
        topic_id = topic_ids.get(topic)
        if topic_id is None or topic_id == next(iter(self.topic_ids.get(topic, ())), topic_id):
            return source
        return f"{source}#{topic_id}"

    def last_offset(self, source: str, topic_ids: TopicIds) -> int | None:
        mark = self.by_source.get(self.key(source, topic_ids))
        return mark.offset if mark else None

    def admit(self, frame: Frame) -> list[bool]:
        """Whether each entry is new. The marks move past them all."""
        for topic, topic_id in frame.topic_ids.items():
            self.topic_ids.setdefault(topic, {}).setdefault(topic_id, frame.time_ms)
        sources = {entry.source for entry in frame.entries}
        keys = {source: self.key(source, frame.topic_ids) for source in sources}
        has_ids = bool(frame.topic_ids)
        return [self._admit(keys[entry.source], entry, has_ids) for entry in frame.entries]

    def _admit(self, key: str, entry: Entry, has_id: bool) -> bool:
        if (mark := self.by_source.get(key)) is None:
            self.by_source[key] = Watermark(entry.offset, None if has_id else entry.time_ms)
            return True
        # Without an id, an old offset with a time never seen is the only sign of a new topic.
        if mark.latest_time_ms is not None and entry.time_ms > mark.latest_time_ms:
            mark.latest_time_ms = entry.time_ms
        elif entry.offset <= mark.offset:
            return False
        mark.offset = entry.offset
        if has_id:
            mark.latest_time_ms = None
        return True
