"""Prints the book's answers to the messages of `send`, and counts them."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import msgspec
import orjson

if TYPE_CHECKING:
    from streams.commands.progress import ProgressBar

Answer = dict[str, Any]


class Answers:
    """Errors and rejections are counted by message: several books may refuse the same one."""

    def __init__(self, bar: "ProgressBar") -> None:
        self._bar = bar
        self.failed = self.rejected = self.warnings = 0

    def add(self, sources: list[str], answers: Iterable[tuple[int | None, Answer]]) -> None:
        """An error or a warning comes with its message's place in `sources`."""
        failed, lines = set(), []
        for index, answer in answers:
            if index is not None and "source" in answer:
                answer["source"] = sources[index]
            if answer["type"] == "error":
                failed.add(index)
            self.warnings += answer["type"] == "warning"
            # An invalid trade has its error too.
            self.rejected += answer.get("status") == "rejected" and answer["reason"] != "invalid"
            lines.append(answer)
        self.failed += len(failed)
        self.print(lines)

    def add_outputs(self, sources: list[str], outputs: Iterable[Iterable[object] | None]) -> None:
        """Takes all of each message's outputs, and keeps those that are for its sender."""
        from streams.service.interface import ForSender

        self.add(
            sources,
            (
                (index, msgspec.to_builtins(each))
                for index, many in enumerate(outputs)
                for each in many or ()
                if isinstance(each, ForSender)
            ),
        )

    def print(self, lines: list[Answer]) -> None:
        if lines:
            with self._bar.hidden():
                sys.stdout.buffer.writelines(orjson.dumps(each) + b"\n" for each in lines)
                sys.stdout.buffer.flush()
