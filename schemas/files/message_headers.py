"""What can be wrong with the header of a table of messages, and how to mend it."""

import difflib
import shlex
from collections.abc import Collection, Sequence

from schemas.files import polish
from schemas.files.header import Header
from schemas.files.message_columns import FIELDS, types_that_fit
from schemas.refusals import Refused

_MOST_NAMED = 10


def require_fields(header: Header, tag: str, given: Collection[str]) -> None:
    for name, field in FIELDS[tag].items():
        if field.is_required and name not in given:
            spellings = " or ".join((name, *polish.spellings(polish.FIELDS, name)[:1]))
            present = ", ".join(filter(None, header.headings))[:200]
            cause = f"no column {spellings}, which every {tag} needs; the header has {present}"
            raise Refused(header.place, cause + fitting_types_hint(header))


def require_known(header: Header, tags: Sequence[str], unknown: Sequence[str]) -> None:
    if not unknown:
        return
    named = unknown[:_MOST_NAMED]
    listed = ", ".join(heading + _spelling_hint(heading, tags) for heading in named)
    listed += f" and {len(unknown) - len(named)} more" * (named != unknown)
    options = " ".join(f"--ignore-column {shlex.quote(heading)}" for heading in named)
    columns, them = ("columns", "them") if unknown[1:] else ("column", "it")
    cause = (
        f"unknown {columns} for {' or '.join(tags)}: {listed}; to pass over {them}, give {options}"
    )
    raise Refused(header.place, cause)


def fitting_types_hint(header: Header) -> str:
    tags = types_that_fit(header.positions)
    return f" (its columns fit {' or '.join(tags)})" if 0 < len(tags) <= 2 else ""


def _spelling_hint(heading: str, tags: Sequence[str]) -> str:
    names = {name for tag in tags for name in FIELDS[tag]}
    spellings = [each for name in names for each in (name, *polish.spellings(polish.FIELDS, name))]
    close = difflib.get_close_matches(heading.casefold(), spellings, 1, cutoff=0.7)
    return f" (did you mean {close[0]}?)" if close else ""
