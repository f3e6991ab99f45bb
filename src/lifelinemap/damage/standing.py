"""The one rule that turns a log of reports into each link's present status, for the app and the command line."""

from typing import NamedTuple

import pandas as pd

STATUSES = ("damaged", "intact", "repaired", "retracted")


class _Entry(NamedTuple):
    row: int
    status: str
    confirmed: bool
    by: str


def standing_reports(log: pd.DataFrame) -> pd.DataFrame:
    """One row per link that has a standing report, in the order in which those reports were made.

    `log` is in order of arrival, with `id` and `status`, and optionally `confirmed`, `by`, `key` and `replaces`.

    - An entry with `replaces` withdraws the earlier entry with that key.
    - A `retracted` entry without `replaces` withdraws all earlier entries on its link.
    - Of what stands, the last confirmed entry counts, or failing that the last unconfirmed one.
    - A repair is evidence of damage. It overrules earlier entries, and a later "intact" agrees with it.
    - A conflict is a disagreement that is neither a named person's own correction nor an earlier rumour.

    The columns are `id`, `damaged`, `confirmed`, `repaired`, `conflict`, `row` (the position in `log` of the entry
    that counts) and `rows` (the positions of all that stand).
    """
    verdicts = []
    for link, entries in _not_withdrawn(log).items():
        if entries:
            counting, conflict = _judge(list(entries.values()))
            damaged, repaired = counting.status != "intact", counting.status == "repaired"
            verdicts.append((link, damaged, counting.confirmed, repaired, conflict, counting.row, tuple(entries)))
    types = {"damaged": bool, "confirmed": bool, "repaired": bool, "conflict": bool, "row": int}
    frame = pd.DataFrame(verdicts, columns=["id", *types, "rows"]).astype({"id": log["id"].dtype, **types})
    return frame.sort_values("row", ignore_index=True)


def _not_withdrawn(log: pd.DataFrame) -> dict[object, dict[int, _Entry]]:
    def column(name: str, default: object) -> list:
        return log[name].astype(object).fillna(default).tolist() if name in log else [default] * len(log)

    links: dict[object, dict[int, _Entry]] = {}
    places: dict[str, tuple[object, int]] = {}
    optional = column("confirmed", True), column("by", ""), column("key", ""), column("replaces", "")
    rows = zip(log["id"].tolist(), log["status"].tolist(), *optional, strict=True)
    for row, (link, status, confirmed, by, key, replaces) in enumerate(rows):
        entries = links.setdefault(link, {})
        if replaces in places:
            earlier_link, earlier_row = places[replaces]
            links[earlier_link].pop(earlier_row, None)
        if status != "retracted":
            entries[row] = _Entry(row, status, bool(confirmed), by)
        elif replaces == "":
            entries.clear()
        if key != "":
            places[key] = link, row
    return links


def _judge(entries: list[_Entry]) -> tuple[_Entry, bool]:
    repairs = [entry.row for entry in entries if entry.status == "repaired" and entry.confirmed]
    if repairs:
        entries = [entry for entry in entries if entry.row >= repairs[-1] and entry.status != "intact"]
    counting = max(entries, key=lambda entry: (entry.confirmed, entry.row))
    last_words = {(entry.by or entry.row, entry.confirmed): entry for entry in entries}.values()
    conflict = any(
        (entry.status == "intact") != (counting.status == "intact")
        and (entry.confirmed == counting.confirmed or entry.row > counting.row)
        for entry in last_words
    )
    return counting, conflict
