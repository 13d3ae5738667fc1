"""Which general member each non-clearing member has on a given day."""

import datetime
from collections.abc import Mapping

from calc.arguments import require_date, require_name
from schemas.member_day import GeneralMemberByDate
from schemas.refusals import Refused

GeneralMembers = Mapping[str, str | GeneralMemberByDate | None]


def general_members_on(date: datetime.date, general_members: GeneralMembers) -> dict[str, str]:
    """Section 6.3. Naming oneself as one's general member is the same as naming none."""
    generals = {}
    for member, given in general_members.items():
        require_name("general_members", member)
        general = _in_force(date, member, given) if isinstance(given, Mapping) else given
        if general is not None and general != member:
            require_name(f"general member of {member}", general)
            generals[member] = general
    for member, general in generals.items():
        if general in generals:
            cause = f"its general member, {general}, itself clears through {generals[general]}"
            raise Refused(f"participant {member}", f"on {date} {cause}")
    return generals


def _in_force(date: datetime.date, member: str, by_date: GeneralMemberByDate) -> str | None:
    for since in by_date:
        require_date(f"general member of {member}", since)
    latest = max((since for since in by_date if since <= date), default=None)
    return None if latest is None else by_date[latest]
