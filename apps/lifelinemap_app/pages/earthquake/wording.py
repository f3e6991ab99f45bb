"""A snapshot in plain words and short tables, the same on the page and in the reports."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifelinemap.commands.damage_table import report_notes
from lifelinemap.damage.repairs import district_codes
from lifelinemap.damage.scoring import ReportScore
from lifelinemap.messages import Message
from lifelinemap.project.project import Project
from lifelinemap.project.report import Incident
from lifelinemap_app.kit.markup import Stat, likely, percent
from lifelinemap_app.language import current_language, t
from lifelinemap_app.pages.earthquake.decisions import Repairs, Supply
from lifelinemap_app.pages.earthquake.snapshot import Snapshot

STATES = {
    "damaged": Message("Damaged"),
    "intact": Message("Intact"),
    "repaired": Message("Repaired"),
    "retracted": Message("Retracted"),
    "unconfirmed": Message("Unconfirmed"),
    "conflict": Message("Reports conflict"),
}
MODELS = {"ala": Message("ALA 2001"), "hazus": Message("HAZUS"), "isoyama": Message("Isoyama 2000")}
METHODS = {"latent": Message("Latent field"), "indicator": Message("Indicator kriging")}
CONNECTIVITY = Message("Cut off means no open path to any source. This is connectivity, not hydraulics.")
_FEW_REPORTS = 20


def states(standing: pd.DataFrame | pd.Series) -> np.ndarray:
    """The key in `STATES` for each standing report, or for one."""
    cases = [standing["conflict"], np.logical_not(standing["confirmed"]), standing["repaired"], standing["damaged"]]
    return np.select(cases, ["conflict", "unconfirmed", "repaired", "damaged"], "intact")


def incident_name(incident: Incident) -> str:
    if incident.drill:
        return t("Drill {number}: {name}", number=incident.number, name=incident.name or when(incident.started))
    if incident.name:
        return t("Incident {number}: {name}", number=incident.number, name=incident.name)
    return t("Incident {number}", number=incident.number)


def when(time: str) -> str:
    """In the server's time zone, which is named, since a browser may be in another."""
    local = dt.datetime.fromisoformat(time).astimezone()
    zone = local.strftime("%Z" if len(local.strftime("%Z")) <= 5 else "%z")
    return f"{local:%H:%M} {zone}" if local.date() == dt.date.today() else f"{local:%Y-%m-%d %H:%M} {zone}"


def said(entry: Any) -> str:
    status = t(STATES[entry["status"]])
    return status if entry["confirmed"] else t("{status} (unconfirmed)", status=status)


def signature(entry: Any, longest_note: int | None = None) -> str:
    """Who, when and their note."""
    note = entry["note"][:longest_note] + ("…" if len(entry["note"]) > (longest_note or np.inf) else "")
    return " · ".join(part for part in (entry["by"], when(entry["time"]), note) if part)


def shaking(snapshot: Snapshot) -> str:
    situation, scenario = snapshot.situation, snapshot.situation.setup.scenario
    if situation.setup.source == "scenario" and scenario and "lon" in situation.links:
        centre = situation.once("centre", None, lambda: situation.links[["lon", "lat"]].median().to_numpy()[:, None])
        away_km = np.sqrt(max(scenario.distance_km(*centre)[0] ** 2 - scenario.depth_km**2, 0))
        return t("Supposed M{magnitude:g} earthquake, {km:,.0f} km away", magnitude=scenario.magnitude, km=away_km)
    if situation.setup.source == "file":
        return t("Shaking from {file}", file=situation.shaking_name)
    return t("No shaking chosen") if situation.prior is None else t("From the network's own prior or PGV column")


def expected(snapshot: Snapshot) -> Stat:
    assert snapshot.estimate is not None
    span = snapshot.damaged_range
    detail = t("Working out the range…") if span is None else likely(f"{span[0]:,}", f"{span[1]:,}")
    return Stat(t("Expected damaged mains"), amount(snapshot.estimate.expected_damaged), detail)


def reported(snapshot: Snapshot) -> Stat:
    count, damaged = len(snapshot.standing), int(snapshot.standing["damaged"].sum())
    detail = t("{damaged:,} damaged, {intact:,} intact", damaged=damaged, intact=count - damaged)
    if repaired := int(snapshot.repaired.sum()):
        detail = t("{found}; {repaired:,} repaired", found=detail, repaired=repaired)
    of_all = t("{count:,} of {links:,}", count=count, links=len(snapshot.situation.links))
    return Stat(t("Mains reported on"), of_all, detail)


def finding(project: Project, snapshot: Snapshot) -> str:
    estimate, situation = snapshot.estimate, snapshot.situation
    assert estimate is not None and situation.prior is not None
    now, before = amount(estimate.expected_damaged), amount(situation.prior.probability.sum())
    total = t("Expect about {now} damaged mains, against {before} before any report.", now=now, before=before)
    if snapshot.standing.empty:
        total = t("Before any report, expect about {now} damaged mains.", now=now)
    codes, names = situation.once(
        "districts", None, lambda: district_codes(situation.links.get("district"), len(situation.links))
    )
    worst = names[np.bincount(codes, estimate.probability).argmax()]
    if len(names) < 2 or not worst or estimate.expected_damaged < 1:
        return total
    return t("{total} {district} has the most.", total=total, district=district_names(project, [worst])[0])


def notes(snapshot: Snapshot) -> list[Message]:
    network, prior = snapshot.situation.network, snapshot.situation.prior
    if network is None or prior is None:
        return []
    return [*prior.notes, *report_notes(network, prior, snapshot.standing)]


def is_warning(note: str) -> bool:
    return isinstance(note, Message) and note.template.startswith("Warning")


def verdict_on(score: ReportScore) -> str:
    count = int(score.table["confirmed"].sum())
    if score.skill is None:
        return t("There is nothing to score yet. Each confirmed report tests the map as it stood just before.")
    if abs(score.skill) < 0.005:
        verdict = t("The map has predicted the reports as well as the prior alone, and no better.")
    elif score.skill > 0:
        verdict = t(
            "The map has predicted the reports with {share:.0%} less error than the prior alone.", share=score.skill
        )
    else:
        verdict = t(
            "The map has predicted the reports with {share:.0%} more error than the prior alone.", share=-score.skill
        )
    return (
        t("{verdict} With so few reports, that is mostly luck.", verdict=verdict) if count < _FEW_REPORTS else verdict
    )


def settings(snapshot: Snapshot) -> list[tuple[str, str]]:
    setup, prior = snapshot.situation.setup, snapshot.situation.prior
    pairs = [(t("Shaking"), shaking(snapshot)), (t("Update method"), t(METHODS[setup.method]))]
    if prior is not None and prior.pgv_cms is not None and prior.length_m is not None:
        repair_count = prior.repairs_per_km @ prior.length_m / 1000
        pairs += [
            (
                t("Peak ground velocity (cm/s)"),
                t("{low:.1f} to {high:.1f}", low=prior.pgv_cms.min(), high=prior.pgv_cms.max()),
            ),
            (t("Repair rates"), t(MODELS[setup.model])),
            (
                t("Repairs expected before any report"),
                t("{count:,.1f} in {km:,.1f} km", count=repair_count, km=prior.length_m.sum() / 1000),
            ),
        ]
    if snapshot.estimate is not None:
        found = snapshot.estimate.correlation
        shares = {"range": found.range_m, "own": found.nugget, "event": found.event}
        pairs.append(
            (t("Correlation"), t("Range {range:,.0f} m; {own:.0%} each main's own, {event:.0%} event-wide", **shares))
        )
    return pairs


def amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}"


def with_range(row: Any, name: str, style: Any = "{:,.0f}".format) -> str:
    middle = amount(row[name]) if style is not percent else style(row[name])
    return f"{middle} ({style(row[f'{name}_low'])}–{style(row[f'{name}_high'])})"


def local_names(frame: pd.DataFrame) -> pd.Series:
    """Names in the reader's language where the table has them, else in its own, else ids."""
    names = frame.filter([f"name_{current_language()}", "name", "id"]).astype(object)
    return names.bfill(axis=1).iloc[:, 0] if names.shape[1] else frame.index.to_series() + 1


def district_names(project: Project, districts: Sequence[Any]) -> list[str]:
    known = project.table("districts")
    spelled = (
        {}
        if known is None or "name" not in known.frame
        else dict(zip(known.frame["name"], local_names(known.frame), strict=True))
    )
    return [t("No district") if pd.isna(name) or name == "" else spelled.get(name, name) for name in districts]


def repair_stats(repairs: Repairs) -> list[Stat]:
    total, labels = repairs.total, {"repairs": t("Repairs still to make"), "crew_days": t("Crew-days")}
    return [
        Stat(label, amount(total[name]), likely(f"{total[f'{name}_low']:,.0f}", f"{total[f'{name}_high']:,.0f}"))
        for name, label in labels.items()
    ]


def cut_off_stat(supply: Supply) -> Stat:
    share = supply.share_cut_off
    span = likely(percent(share["share_cut_off_low"]), percent(share["share_cut_off_high"]))
    return Stat(t("Junctions cut off"), percent(share["share_cut_off"]), span)
