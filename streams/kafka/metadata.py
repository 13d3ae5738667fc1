"""Kafka's Metadata request in version 10, which aiokafka lacks. It is the first to give a topic's
id, and it also says what the caller may do with the topic."""

import base64
from collections.abc import Iterable
from typing import Any

from aiokafka.errors import NoError, TopicAuthorizationFailedError, for_code
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    TaggedFields,
)
from msgspec import Struct

from streams.process.failures import Failure

_OPERATION_BITS = {"Read": 3, "Write": 4, "Delete": 6, "DescribeConfigs": 10}
_TEXT, _NODES, _TAGS = CompactString("utf-8"), CompactArray(Int32), ("tags", TaggedFields)
_ID = Schema(("high", Int64), ("low", Int64))


class Topic(Struct, frozen=True):
    id: str = ""
    """Empty if there is no such topic. One that is deleted and made anew gets another."""
    leaders: dict[int, int] = {}
    """By partition; -1 while it has none."""
    denied: frozenset[str] = frozenset()
    """Operations, by their names in Kafka's ACLs."""


class _Response(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    _BROKER = ("id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS
    _PARTITION = (
        *(("error_code", Int16), ("number", Int32), ("leader", Int32), ("leader_epoch", Int32)),
        *(("replicas", _NODES), ("in_sync", _NODES), ("offline", _NODES), _TAGS),
    )
    _TOPIC = (
        *(("error_code", Int16), ("name", _TEXT), ("id", _ID), ("is_internal", Boolean)),
        *(("partitions", CompactArray(*_PARTITION)), ("operations", Int32), _TAGS),
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(*_BROKER)),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", CompactArray(*_TOPIC)),
        ("cluster_operations", Int32),
        _TAGS,
    )


class _Version10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION = 3, 10, True
    RESPONSE_TYPE = _Response
    SCHEMA = Schema(
        ("topics", CompactArray(("id", _ID), ("name", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_operations", Boolean),
        ("include_topic_operations", Boolean),
        _TAGS,
    )


class DescribeTopics(Request[_Version10]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, names: Iterable[str], with_rights: bool = False) -> None:
        self._names, self._with_rights = list(names), with_rights

    def prepare(self, versions: dict[int, tuple[int, int]]) -> Any:
        if versions[self.API_KEY][1] < _Version10.API_VERSION:
            raise Failure("this Kafka gives its topics no ids; version 2.8 or later is needed")
        return super().prepare(versions)

    def build(self, request_struct_class: Any) -> Any:
        topics: list[Any] = [((0, 0), name, {}) for name in self._names]
        return request_struct_class(topics, False, False, self._with_rights, {})


def topics_in(response: Any) -> dict[str, Topic]:
    topics = {}
    for code, name, (high, low), _, partitions, operations, _ in response.topics:
        if for_code(code) is TopicAuthorizationFailedError:
            topics[name] = Topic(denied=frozenset(_OPERATION_BITS))
        elif for_code(code) is not NoError:
            topics[name] = Topic()
        else:
            packed = high.to_bytes(8, signed=True) + low.to_bytes(8, signed=True)
            # A negative number means that the broker does not say.
            denied = [each for each, bit in _OPERATION_BITS.items() if not operations >> bit & 1]
            topics[name] = Topic(
                base64.urlsafe_b64encode(packed).rstrip(b"=").decode(),  # As Kafka's tools show it.
                {number: leader for _, number, leader, *_ in partitions},
                frozenset(denied if operations >= 0 else ()),
            )
    return topics
