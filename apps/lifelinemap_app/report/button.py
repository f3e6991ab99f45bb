"""The button that makes the report."""

from collections.abc import Callable, Sequence
from typing import Any

from lifelinemap_app.context import Context
from lifelinemap_app.kit import controls
from lifelinemap_app.language import t
from lifelinemap_app.page import ANALYSES


def report_button(context: Context, chosen: Callable[[], Sequence[str]] | None = None, kind: str = "plain") -> Any:
    """Downloads the report on the pages whose keys `chosen` gives; by default, all."""

    def make() -> tuple[str, bytes]:
        from lifelinemap_app.report.document import project_report

        keys = chosen() if chosen else [entry.key for entry in ANALYSES]
        return "report.html", project_report(context.workspace, keys).encode()

    return controls.download(context, t("Download report"), make, kind=kind)
