"""Repairs per km from shaking and what is known of each pipe, and from them the chance of damage before any report.

R = Cp·Cd·Cg·Cl·curve(PGV) + K2·ground failure(PGD), and repairs fall along a pipe as a Poisson process, so
P(damaged) = 1 − exp(−R·length).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifelinemap.damage import materials
from lifelinemap.damage.factors import LARGE_STEEL_MM, Factor, Factors, factor_tables
from lifelinemap.messages import Message

BREAK_SHARE_OF_SHAKING = 0.2
BREAK_SHARE_OF_GROUND_FAILURE = 0.8
_KM_PER_1000_FT = 0.3048
_CM_PER_INCH = 2.54


@dataclass(frozen=True)
class Prior:
    """What is expected of each link before any report."""

    probability: np.ndarray
    repairs_per_km: np.ndarray | None = None
    break_share: np.ndarray | None = None
    """The share of a link's repairs that are breaks; the rest are leaks."""
    pgv_cms: np.ndarray | None = None
    length_m: np.ndarray | None = None
    notes: tuple[Message, ...] = ()


def prior_from_shaking(
    links: pd.DataFrame,
    pgv_cms: np.ndarray,
    *,
    model: str = "ala",
    factors: tuple[Factor, ...] = (),
    log_pgv_sd: np.ndarray | None = None,
) -> Prior:
    """The prior of `links`, which need `length_m`.

    `material`, `joint`, `diameter_mm`, `ground`, `liquefaction` and `pgd_cm` are used where present. With `log_pgv_sd`
    (natural logs), `pgv_cms` is a median, and rate and probability are averaged over its log-normal spread.
    """
    tables = factor_tables(model, factors)
    notes = _note_unused(links, factors)
    pgv_cms = np.asarray(pgv_cms, dtype=float)
    length_m = links["length_m"].to_numpy(dtype=float)
    pgd_cm = _numbers(links, "pgd_cm")

    material_factor, known = _pipe_factor(links, tables["material"])
    if "material" not in links:
        notes.append(Message("There is no material column, so every link takes a material factor of 1.0."))
    else:
        _note_unknown(links["material"], ~known, Message("material"), notes)
    liquefaction_factor = _class_factor(links, "liquefaction", tables, notes)
    # Where the displacement is known it stands for the liquefaction, which must not count twice.
    liquefaction_factor[pgd_cm > 0] = 1.0
    ground_factor = _class_factor(links, "ground", tables, notes)
    if model != "isoyama" and (np.any(ground_factor != 1) or np.any(liquefaction_factor != 1)):
        notes.append(Message("Ground and liquefaction factors are Isoyama's, unless your own table gives them."))
    factor = material_factor * _diameter_factor(links, tables["diameter"], notes) * ground_factor * liquefaction_factor

    failure_rate = np.zeros(len(links))
    if np.any(pgd_cm > 0):
        inches = np.where(pgd_cm > 0, pgd_cm, 0.0) / _CM_PER_INCH
        failure_rate = _pipe_factor(links, tables["ground_failure"])[0] * 1.06 * inches**0.319 / _KM_PER_1000_FT

    nodes, weights = np.polynomial.hermite_e.hermegauss(1 if log_pgv_sd is None else 21)
    shaking_rate, probability = np.zeros(len(links)), np.zeros(len(links))
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        pgv = pgv_cms if log_pgv_sd is None else pgv_cms * np.exp(node * log_pgv_sd)
        rate = factor * standard_rate(pgv, model, tables["curve"])
        shaking_rate += weight * rate
        probability -= weight * np.expm1(-(rate + failure_rate) * length_m / 1000)

    rate = shaking_rate + failure_rate
    failure_share = np.divide(failure_rate, rate, out=np.zeros(len(links)), where=rate > 0)
    break_share = BREAK_SHARE_OF_SHAKING + failure_share * (BREAK_SHARE_OF_GROUND_FAILURE - BREAK_SHARE_OF_SHAKING)
    return Prior(np.clip(probability, 0, 1), rate, break_share, pgv_cms, length_m, tuple(notes))


def standard_rate(pgv_cms: np.ndarray, model: str, curve: Mapping[str, float] | None = None) -> np.ndarray:
    """Repairs per km of a pipe whose factors are all 1. A user's `curve` is joined by straight lines from zero."""
    if curve:
        levels, rates = _in_order({"0": 0.0, **curve})
        return np.interp(pgv_cms, levels, rates)
    if model == "hazus":
        return 0.0001 * pgv_cms**2.25
    if model == "isoyama":
        return 3.11e-3 * np.maximum(pgv_cms - 15, 0) ** 1.30
    return 0.002415 * pgv_cms


def _pipe_factor(links: pd.DataFrame, table: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
    """Each link's factor by material and joint, and whether the table had one."""
    blank = pd.Series("", index=links.index)
    material_column = links.get("material", blank)
    material = materials.classify(material_column, materials.MATERIALS, table)
    # "Riveted steel" names its joint in the material; the "cement" of "asbestos cement" is then the usual joint anyway.
    joint = materials.classify(links.get("joint", blank), materials.JOINTS)
    named_joint = materials.classify(material_column, materials.JOINTS)
    joint = np.where((joint == "") & (named_joint != "cement"), named_joint, joint)
    is_welded_steel = (material == "steel") & ((joint == "") | (joint == "welded"))
    joint = np.where(is_welded_steel, "welded", joint)
    is_large = is_welded_steel & (_numbers(links, "diameter_mm") >= LARGE_STEEL_MM)

    factor = pd.Series(material + ", " + joint).map(table).astype(float)
    factor = factor.fillna(pd.Series(material).map(table).astype(float))
    if "steel, large welded" in table:
        factor[is_large] = table["steel, large welded"]
    return factor.fillna(1.0).to_numpy(), factor.notna().to_numpy()


def _class_factor(links: pd.DataFrame, role: str, tables: Factors, notes: list[Message]) -> np.ndarray:
    if role not in links:
        return np.ones(len(links))
    spellings, label = {
        "ground": (materials.GROUNDS, Message("ground")),
        "liquefaction": (materials.LIQUEFACTION, Message("liquefaction")),
    }[role]
    factor = pd.Series(materials.classify(links[role], spellings, tables[role])).map(tables[role]).astype(float)
    _note_unknown(links[role], factor.isna().to_numpy(), label, notes)
    return factor.fillna(1.0).to_numpy(copy=True)


def _diameter_factor(links: pd.DataFrame, table: Mapping[str, float], notes: list[Message]) -> np.ndarray:
    if not table:
        return np.ones(len(links))
    diameter_mm = _numbers(links, "diameter_mm")
    known = diameter_mm > 0
    if not known.all():
        notes.append(
            Message("Links with no diameter take a diameter factor of 1.0: {count:,}.", count=int((~known).sum()))
        )
    lowest_mm, values = _in_order(table)
    return np.where(known, values[np.maximum(np.searchsorted(lowest_mm, diameter_mm, side="right") - 1, 0)], 1.0)


def _note_unused(links: pd.DataFrame, factors: tuple[Factor, ...]) -> list[Message]:
    """A class of the user's that is neither a published one nor spelled so in the network is probably mistyped."""
    unused = []
    for role, spellings, tables in (
        ("material", materials.MATERIALS, ("material", "ground_failure")),
        ("ground", materials.GROUNDS, ("ground",)),
        ("liquefaction", materials.LIQUEFACTION, ("liquefaction",)),
    ):
        if names := [row.name for row in factors if row.table in tables]:
            known = {*spellings, *(map(materials.plain, links[role].dropna().unique()) if role in links else ())}
            unused += [name for name in names if materials.plain(name.split(",")[0]) not in known]
    if not unused:
        return []
    return [Message("Your factors for these classes match no link: {names}.", names=", ".join(unused[:10]))]


def _note_unknown(column: pd.Series, unknown: np.ndarray, label: Message, notes: list[Message]) -> None:
    if not unknown.any():
        return
    count = int(unknown.sum())
    commonest = [str(name) for name in column[unknown].dropna().astype(str).value_counts().index[:5]]
    if commonest:
        notes.append(
            Message(
                "Links whose {what} is blank or unknown to the table take a factor of 1.0: {count:,} ({examples}).",
                what=label,
                count=count,
                examples=", ".join(commonest),
            )
        )
    else:
        notes.append(Message("Links whose {what} is blank take a factor of 1.0: {count:,}.", what=label, count=count))


def _in_order(table: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
    by_number = {float(number): value for number, value in table.items()}
    numbers, values = np.array(sorted(by_number.items())).T
    return numbers, values


def _numbers(links: pd.DataFrame, role: str) -> np.ndarray:
    return links[role].to_numpy(dtype=float, na_value=np.nan) if role in links else np.full(len(links), np.nan)
