"""Who is behind a browser or a script."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Viewer:
    """Without login the name is empty and everyone may write."""

    name: str = ""
    can_write: bool = True
