"""The report log, its conflicts, and reports in bulk."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import panel as pn

from lifelinemap.project.report_files import export_csv
from lifelinemap_app.importing.earthquake_files import take_reports
from lifelinemap_app.importing.upload import DropZone, Upload
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.rows import RowTable
from lifelinemap_app.language import t
from lifelinemap_app.pages.earthquake import tables, wording
from lifelinemap_app.pages.earthquake.desk import Desk
from lifelinemap_app.pages.earthquake.tab import Tab

_SHOWN = 100


class ReportsTab(Tab):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._conflicts = _Worklist(desk, t("Conflicts to settle"), t("Reports"))
        self._doubts = _Worklist(desk, t("Reports that may mean another main"), t("Why"))
        self._calls = _Worklist(desk, t("Calls that no crew has checked"), t("Who, when and note"))
        self._about = layout.Block()
        self._log = RowTable(self._choose_entry, empty=t("No reports yet. Click a main on the map to make one."))
        self._outcome = layout.Block()
        self._shown: pd.DataFrame | None = None
        bulk = layout.fold(t("Add reports from a file"), self._bulk)
        bulk.visible = desk.context.can_write
        download = controls.download(desk.context, t("Download the log (CSV)"), self._log_file)
        self.body.objects = [
            self._conflicts,
            self._doubts,
            self._calls,
            self._about,
            self._log,
            bulk,
            layout.row(download),
        ]
        desk.on("streets", self._show)

    def refresh(self) -> None:
        if self.desk.snapshot.log is not self._shown:
            self._show()

    def _show(self) -> None:
        snapshot = self.desk.snapshot
        log, standing, zone = snapshot.log, snapshot.standing, snapshot.situation.zone
        self._shown = log

        def claims(verdict: Any) -> str:
            entries = log.iloc[list(verdict.rows[-4:])].to_dict("records")
            return "; ".join(f"{wording.said(one)} ({one['by'] or wording.when(one['time'], zone)})" for one in entries)

        self._conflicts.show(standing[standing["conflict"]], claims)
        self._doubts.show(snapshot.doubtful, lambda verdict: snapshot.doubts[log["number"].iloc[verdict.row]])
        self._calls.show(standing[standing["open_call"]], lambda one: wording.signature(log.iloc[one.row], zone))

        newest = log.iloc[: -_SHOWN - 1 : -1]
        entries = newest.to_dict("records")
        still_standing = {row for rows in standing["rows"] for row in rows}
        said = [
            wording.said(entry)
            if row in still_standing or entry["status"] == "retracted"
            else t("{status}, withdrawn", status=wording.said(entry))
            for row, entry in zip(newest.index, entries, strict=True)
        ]
        signatures = [wording.signature(entry, zone) for entry in entries]
        ids = snapshot.situation.links["id"]
        named = ids[ids.isin(newest["id"])]
        streets = dict(zip(named, self.desk.streets[named.index], strict=True))
        columns = _mains(newest["id"], [streets.get(link, "") for link in newest["id"]])
        columns |= {t("Report"): said, t("Who, when and note"): signatures}
        self._log.show(tables.table(columns, newest["number"]))
        more = t("The newest {shown} of {count:,} entries. The download has them all.", shown=_SHOWN, count=len(log))
        self._about.show(markup.heading(t("Report log")), markup.hint(more) if len(log) > _SHOWN else "")

    def _choose_entry(self, number: int) -> None:
        log = self.desk.snapshot.log
        for link in log["id"][log["number"] == number]:
            self.desk.choose(self.desk.shapes.find(link), look=True)

    def _log_file(self) -> tuple[str, bytes]:
        number = self.desk.snapshot.incident.number
        return f"reports-{number}.csv", export_csv(self.desk.context.project.reports, number)

    def _bulk(self) -> Any:
        columns = t("CSV or Excel with status, and id or lon and lat. Give each its source: call or inspection.")
        return layout.column(DropZone(self.desk.context, columns, self.take, self._refuse), self._outcome)

    def take(self, upload: Upload) -> None:
        """Store all of a file's reports, or none."""
        desk, incident = self.desk, self.desk.snapshot.incident.number

        def add() -> Any:
            try:
                return take_reports(desk.context.project, upload.paths, desk.name, incident)
            finally:
                upload.discard()

        def show(imported: Any) -> None:
            counts = {"added": imported.added, "repeated": imported.repeated}
            saved = t("Reports saved: {added:,}. Already in the log: {repeated:,}.", **counts)
            self._outcome.show(markup.notice(saved, "good"), markup.notes(imported.notes))

        self._outcome.show(markup.busy(t("Saving…")))
        desk.context.run(add, show, failed=self._refuse)

    def _refuse(self, reason: str) -> None:
        self._outcome.show(markup.notice(t("Not saved. {reason}", reason=reason), "bad"))


class _Worklist(pn.viewable.Viewer):
    """Mains that need someone's attention. It takes no room while there are none."""

    def __init__(self, desk: Desk, heading: str, column: str) -> None:
        super().__init__()
        self._desk, self._column = desk, column
        self._rows = RowTable(lambda link: desk.choose(link, look=True))
        self._layout = layout.column(layout.Block(markup.heading(heading)), self._rows)

    def show(self, standing: pd.DataFrame, describe: Callable[[Any], str]) -> None:
        listed = standing.head(_SHOWN)
        columns = _mains(listed["id"], self._desk.streets[listed["link"]])
        columns[self._column] = map(describe, listed.itertuples())
        self._rows.show(tables.table(columns, listed["link"]))
        self._layout.visible = len(listed) > 0

    def __panel__(self) -> Any:
        return self._layout


def _mains(ids: pd.Series, streets: Any) -> dict[str, Any]:
    """The columns that name these mains: their ids, and their streets if any has one."""
    return {t("Main"): ids} | ({t("Street"): [street or None for street in streets]} if any(streets) else {})
