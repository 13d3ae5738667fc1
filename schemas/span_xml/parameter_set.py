"""Turns a SPAN XML file into one set of messages, which takes effect whole or not at all."""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from typing import IO, NamedTuple

import msgspec
from msgspec.structs import replace

from schemas.decoding import Invalid, decode
from schemas.fields import SCENARIO_COUNT
from schemas.files.incoming import Incoming
from schemas.inputs import (
    ClassMessage,
    Parameter,
    ParameterSetMessage,
    SeriesMessage,
    SpanCreditsMessage,
    SpanPart,
)
from schemas.refusals import Refused, describe
from schemas.span_xml import classes, spreads
from schemas.span_xml.contracts import Collector
from schemas.span_xml.currencies import Currencies
from schemas.span_xml.elements import Element, parse
from schemas.span_xml.families import Families
from schemas.span_xml.findings import Findings
from schemas.span_xml.spreads import Definition

_CREDIT_TABLES = "superSpreads", "interClearSpreads"
_ORG_PARTS = {
    *("ec", "name", "alias", "curConv", "pbRateDef", "pointDef", "exchange", "ccDef"),
    *("isContractScale", "isNetMargin", "finalizeMeth", "oopDeltaMeth", "lookAheadYears"),
    *("capAnov", "interSpreads", *_CREDIT_TABLES),
}

_Part = tuple[int, ClassMessage | SeriesMessage | SpanPart]
"""A message, with its line in the file."""


class SpanOptions(NamedTuple):
    currency: str = "PLN"
    ignored_elements: tuple[str, ...] = ()
    encoding: str | None = None


class SpanFile(NamedTuple):
    message_count: int
    messages: Iterator[Incoming]
    warnings: list[str]


def read_span_file(chunks: Iterable[bytes], file: str, options: SpanOptions) -> SpanFile:
    """Any fault is `Refused`, and gives no message. Until that is known they wait on disk."""
    with ExitStack() as on_fault:
        spool = on_fault.enter_context(tempfile.TemporaryFile())
        try:
            count, warnings = _write_into(spool, chunks, options)
        except Refused as refusal:
            if refusal.field == file:
                raise
            place = ", ".join(filter(None, [file, refusal.field]))
            raise type(refusal)(place, refusal.cause) from None
        on_fault.pop_all()
    return SpanFile(count, _read_back(spool, file), [f"{file}: {each}" for each in warnings])


def _read_back(spool: IO[bytes], file: str) -> Iterator[Incoming]:
    with spool:
        spool.seek(0)
        for record in spool:
            line, raw = record.rstrip().split(b" ", 1)
            yield Incoming(f"{file}:{int(line)}", raw)


def _write_into(
    spool: IO[bytes], chunks: Iterable[bytes], options: SpanOptions
) -> tuple[int, list[str]]:
    """Returns the number of messages, and the warnings."""
    findings, digest = Findings(), hashlib.sha256(options.currency.encode())

    def hashed() -> Iterator[bytes]:
        for chunk in chunks:
            digest.update(chunk)
            yield chunk

    root = parse(hashed(), options.encoding, Collector(findings).take)
    if root.tag != "spanFile":
        raise root.refused("not a SPAN XML file, which begins with spanFile")
    if not (version := root.needed("fileFormat")).text.startswith("4."):
        raise version.refused(f"only format 4.00 is read, not {version.text[:40]}")
    moment = root.needed("pointInTime")
    clearing_org, date = moment.needed("clearingOrg"), moment.needed("date").as_date()
    # The hash keeps a corrected file's parts from completing a set that was half sent.
    name = f"{clearing_org.word('ec', 'SPAN')[:40]}-{date}-{digest.hexdigest()[:16]}"
    count = 0
    for line, part in _parts(clearing_org, options.currency, findings):
        spool.write(_record(line, replace(part, set=name)))
        count += 1
    warnings = findings.as_warnings(options.ignored_elements)
    if count == 1:  # The table of credits
        cause = "it lists no future or option; as a set it would withdraw every one"
        raise Refused(None, "; ".join([cause, *warnings]))
    whole = ParameterSetMessage(set=name, parts=count, date=date, published=True)
    spool.write(_record(root.line, whole))
    return count + 1, warnings


def _parts(clearing_org: Element, currency: str, findings: Findings) -> Iterator[_Part]:
    _check_supported(clearing_org, findings)
    currencies = Currencies(clearing_org, currency)
    families = Families(clearing_org, currencies, findings)
    unlinked, lines = set(families.by_key.values()), dict[str, int]()
    definitions: dict[str, Definition] = {}
    for element in clearing_org.all("ccDef"):
        name, links = element.needed("cc").text, element.all("pfLink")
        if name in definitions:
            raise element.refused(f"{name} is also on line {definitions[name].element.line}")
        linked = [families.linked(each) for each in links]
        unlinked.difference_update(linked)
        rate, series = currencies.rate(element.needed("currency")), []
        for line, message in chain.from_iterable(families.series(it, name, rate) for it in links):
            if message.name in lines:
                cause = f"{message.name} would also be the series on line {lines[message.name]}"
                raise Refused(f"line {line}", cause)
            lines[message.name] = line
            series.append(message)
        periods = frozenset(str(each.period) for each in series)
        definition = definitions[name] = Definition(name, element, periods)
        if not series:
            continue
        if (listing := classes.class_message(name, linked, series)) is None:
            raise element.refused(f"{name} has options, but no price for their underlying")
        yield from ((lines[each.name], each) for each in series)
        price = float(listing.reference_price or 0)
        yield element.line, listing
        yield element.line, classes.span_class(definition, linked, series, price, rate, findings)
    for family in sorted(unlinked, key=lambda each: each.line):
        effect = "a family that no class links to is not listed"
        findings.warn("pfLink", effect, family.word("pfCode"))
    credits = tuple(spreads.inter_class(clearing_org, definitions, findings))
    yield clearing_org.line, SpanCreditsMessage(credits=credits)


def _check_supported(clearing_org: Element, findings: Findings) -> None:
    place = f"line {clearing_org.line}"
    findings.check_known(clearing_org, _ORG_PARTS, place)
    classes.check_methods(clearing_org, place, findings)
    if clearing_org.one("isNetMargin") and not clearing_org.is_set("isNetMargin"):
        effect = "positions net within a clearing account, so give each client one of its own"
        findings.warn("isNetMargin", effect, place)
    for table in clearing_org.children:
        if table.tag in _CREDIT_TABLES and table.children:
            findings.warn(table.tag, "these spreads earn no credit", f"line {table.line}")
    for point in (each for it in clearing_org.all("pointDef") for each in it.all("scanPointDef")):
        number = int(point.needed("point").as_number())
        twin = number if number > SCENARIO_COUNT - 2 else number + (1 if number % 2 else -1)
        if point.number("pairedPoint") not in (None, twin):
            effect = "credits pair scenario 1 with 2, 3 with 4, and so on up to 14"
            findings.object_to("pairedPoint", effect, f"line {point.line}")


def _record(line: int, part: Parameter) -> bytes:
    raw = msgspec.json.encode(part)
    if isinstance(fault := decode(raw), Invalid):
        what = " ".join([str(part.__struct_config__.tag), getattr(part, "name", "")[:60]]).strip()
        raise Refused(f"line {line}", f"{what}: {describe(fault.field, fault.cause)}")
    return b"%d %b\n" % (line, raw)
