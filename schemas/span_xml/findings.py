"""What a file holds that is not applied. None of it is passed over in silence."""

from collections.abc import Collection, Container

from schemas.refusals import Refused
from schemas.span_xml.elements import Element
from schemas.wording import some_of

PLACES_SHOWN = 3
MAX_FINDINGS = 100


class Findings:
    def __init__(self) -> None:
        self._places: dict[tuple[str, str], dict[str, None]] = {}
        self._may_lower: set[str] = set()

    def warn(self, name: str, effect: str, place: str) -> None:
        """For what leaves a series unlisted, a margin higher, or another margin uncalculated."""
        if (name, effect) not in self._places and len(self._places) == MAX_FINDINGS:
            raise Refused(name, f"over {MAX_FINDINGS} kinds of element are not supported")
        self._places.setdefault((name, effect), {})[place] = None

    def object_to(self, name: str, effect: str, place: str) -> None:
        """For what could leave a margin too low. That refuses the file, unless it is ignored."""
        self.warn(name, effect, place)
        self._may_lower.add(name)

    def check_known(self, element: Element, known: Container[str], place: str) -> None:
        for child in element.children:
            if child.tag not in known and (child.children or child.text not in ("", "0")):
                self.object_to(child.tag, f"this part of a {element.tag} is not known", place)

    def as_warnings(self, ignored: Collection[str]) -> list[str]:
        lines = {
            key: f"{key[0]}: {key[1]} ({some_of(each, PLACES_SHOWN)})"
            for key, each in self._places.items()
        }
        if names := sorted(self._may_lower.difference(ignored)):
            causes = "; ".join(line for (name, _), line in lines.items() if name in names)
            flags = " ".join(f"--ignore-element {name}" for name in names)
            raise Refused(
                None,
                f"margins could be too low without what is not supported. {causes}. "
                f"To load the rest all the same, give {flags}",
            )
        return list(lines.values())
