"""Streams XML into a tree of elements, from which a caller takes the bulky parts as they end."""

import datetime
import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NoReturn
from xml.parsers import expat

from schemas.files.limits import MIB, TooLarge
from schemas.refusals import Refused

MAX_DEPTH = 32
MAX_ELEMENTS_HELD = 1_000_000
MAX_BYTES_WITHOUT_ELEMENT = MIB


class Element:
    __slots__ = "children", "line", "tag", "taken", "text"

    def __init__(self, tag: str, line: int) -> None:
        self.tag, self.line, self.text = tag, line, ""
        self.children: list[Element] = []
        self.taken: list[Any] | None = None
        """What the caller has made of the children that it took."""

    def all(self, tag: str) -> list["Element"]:
        return [each for each in self.children if each.tag == tag]

    def one(self, tag: str) -> "Element | None":
        """An empty element counts as missing."""
        found = None
        for each in self.children:
            if each.tag == tag and (each.text or each.children or each.taken):
                if found:
                    raise each.refused(f"given twice in this {self.tag}")
                found = each
        return found

    def needed(self, tag: str) -> "Element":
        if found := self.one(tag):
            return found
        raise self.refused(f"it has no {tag}")

    def word(self, tag: str, default: str = "") -> str:
        return found.text if (found := self.one(tag)) else default

    def number(self, tag: str) -> float | None:
        return found.as_number() if (found := self.one(tag)) else None

    def is_set(self, tag: str) -> bool:
        return self.word(tag, "0").lower() not in ("0", "false")

    def as_number(self) -> float:
        try:
            if math.isfinite(value := float(self.text)):
                return value
        except ValueError:
            pass
        raise self.refused(f"expected a number, got {self.text[:40]!r}")

    def as_date(self) -> datetime.date:
        with suppress(ValueError):
            return datetime.date.fromisoformat(self.text)
        raise self.refused(f"expected a date such as 20270317, got {self.text[:40]!r}")

    def as_period(self) -> str:
        """A month, perhaps with a code for a day or a week. 00 stands for no such code."""
        if found := re.fullmatch("([0-9]{6})(?:00|([0-9A-Za-z]{0,3}))", self.text):
            return found[1] + (found[2] or "")
        raise self.refused(f"expected a period such as 202703, got {self.text[:40]!r}")

    def refused(self, cause: str) -> Refused:
        return Refused(f"line {self.line}, {self.tag}", cause)


def parse(
    chunks: Iterable[bytes], encoding: str | None, take: Callable[[Element, Element], bool]
) -> Element:
    """`take` gets a parent and each child that has children. True drops the child."""
    parser = expat.ParserCreate(encoding)
    parser.buffer_text = True
    path, held_before, held, idle_bytes = [Element("", 0)], [0], 0, 0

    def start(tag: str, attributes: object) -> None:
        nonlocal held, idle_bytes
        path.append(Element(tag, parser.CurrentLineNumber))
        held_before.append(held)
        held, idle_bytes = held + 1, 0
        if len(path) > MAX_DEPTH:
            raise path[-1].refused(f"nested more than {MAX_DEPTH} deep")

    def add_text(text: str) -> None:
        if not (element := path[-1]).children and not element.taken:
            element.text += text

    def end(tag: str) -> None:
        nonlocal held
        element, before = path.pop(), held_before.pop()
        element.text = element.text.strip()
        if element.children and take(path[-1], element):
            held = before
        else:
            path[-1].children.append(element)

    def refuse_doctype(*details: object) -> NoReturn:
        cause = "a DOCTYPE is refused, since its entities could stand for anything"
        raise Refused(f"line {parser.CurrentLineNumber}", cause)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = add_text, refuse_doctype
    try:
        for number, chunk in enumerate(chunks):
            idle_bytes += len(chunk)
            parser.Parse(chunk if number else chunk.lstrip())
            if idle_bytes > MAX_BYTES_WITHOUT_ELEMENT:
                raise TooLarge(None, f"over {MAX_BYTES_WITHOUT_ELEMENT:,} bytes between two tags")
            if held > MAX_ELEMENTS_HELD:
                raise TooLarge(None, f"over {MAX_ELEMENTS_HELD:,} elements besides contracts")
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        is_cut = len(path) > 1 and error.code in _CUT
        cause = "the file is cut short" if is_cut else f"not XML: {expat.ErrorString(error.code)}"
        if error.code == expat.errors.codes[expat.errors.XML_ERROR_INVALID_TOKEN]:
            cause += "; if its encoding is not the one that it declares, give --encoding"
        raise Refused(f"line {error.lineno}", cause) from None
    except (LookupError, ValueError) as error:
        if isinstance(error, Refused):
            raise
        raise Refused(None, f"its encoding cannot be read ({error})") from None
    return path.pop().children[0]  # The parser's handlers would keep it until a collection.


_CUT = {
    expat.errors.codes[each]
    for each in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}
