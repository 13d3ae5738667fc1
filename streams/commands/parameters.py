"""`limitwatch parameters`."""

import sys

import click

from schemas.files.numbers import RateUnit
from schemas.files.workbooks import read_workbook
from schemas.refusals import Refused
from streams.commands import files
from streams.commands.table_options import encoding_option


@click.command()
@click.argument("file", type=files.INPUT_FILE)
@files.plain_rates_option
@files.currency_option
@files.ignore_element_option
@encoding_option
def parameters(
    file: str,
    plain_rates: RateUnit | None,
    currency: str,
    ignored_elements: tuple[str, ...],
    encoding: str | None,
) -> None:
    """Turn SPAN XML (RPNJE.ZRS) or a PS workbook (YYMMDDKM.ZRS) into parameter messages.

    They are printed as JSON Lines, and on any fault nothing is. `send` and `replay` also take
    these files as they are.
    """
    from schemas.ps.parameter_set import read_parameter_set

    with files.opened(file) as (label, stream), files.recognised(stream, label) as (kind, stream):
        if kind == "span_xml":
            _, messages = files.read_span_xml(stream, label, currency, ignored_elements, encoding)
            raws = (each.raw for each in messages)
        elif kind == "workbook":
            parts = read_parameter_set(read_workbook(stream, label), label, plain_rates)
            raws = (raw for _, raw in parts)
        else:
            raise Refused(label, "not an Excel workbook (xls or xlsx), and not SPAN XML")
        sys.stdout.buffer.writelines(raw + b"\n" for raw in raws)
