"""What a user can say about a file, and the questions that reading asks when they have not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from lifelinemap.messages import InputError, Message


@dataclass(frozen=True)
class ReadOptions:
    """Answers given in advance. Whatever is left out is worked out from the file, or asked for."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Role → the file's column. An empty name says that no column has the role."""
    crs: str | None = None
    """For coordinates whose file names none: anything pyproj takes, "local" (metres) or "local-feet"."""
    encoding: str | None = None
    layer: str | None = None
    """A layer, a worksheet, or a file inside a zip."""
    grades: Sequence[str] = ()
    """The grade labels, best first."""
    unknown: Sequence[str] = ()
    """Codes that stand for a blank. "COLUMN=code" holds for one column only."""
    day_first: bool | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    """Role → the unit in the file, such as ``{"diameter_mm": "in"}``."""
    decimal: str | None = None
    """The decimal mark: "." or ","."""
    shared: bool = False
    """These options serve several files, so a column they name may belong to another of them."""

    def __post_init__(self) -> None:
        # Scripts pass lists, numbers, None and CRS objects.
        object.__setattr__(self, "columns", {role: name or "" for role, name in (self.columns or {}).items()})
        object.__setattr__(self, "units", dict(self.units or {}))
        object.__setattr__(self, "grades", _labels(self.grades))
        object.__setattr__(self, "unknown", _labels(self.unknown))
        object.__setattr__(self, "crs", str(self.crs) if self.crs else None)
        if self.decimal not in (None, ".", ","):
            raise InputError("The decimal mark is a point or a comma, not “{mark}”.", mark=self.decimal)

    def for_second_file(self) -> "ReadOptions":
        """The same answers for a file that goes with the main one, such as its inspections or reports."""
        return replace(self, layer=None, shared=True)


class Question(InputError):
    """The file can be read in more than one way. The field `option` of `ReadOptions` settles it.

    `cause` suits any interface; the full message adds the command line's remedy. `subject` is the role or column
    that the question is about, where the option has one entry for each.
    """

    def __init__(
        self, cause: Message, remedy: Message, option: str, choices: Sequence[str] = (), subject: str = ""
    ) -> None:
        super().__init__("{cause} {remedy}", cause=cause, remedy=remedy)
        self.cause = cause
        self.remedy = remedy
        self.option = option
        self.choices = tuple(choices)
        self.subject = subject

    def __reduce__(self) -> tuple[Any, ...]:
        return Question, (self.cause, self.remedy, self.option, self.choices, self.subject)


def _labels(given: Any) -> tuple[str, ...]:
    parts = given.split(",") if isinstance(given, str) else () if given is None else given
    return tuple(label for part in parts if (label := str(part).strip()))
