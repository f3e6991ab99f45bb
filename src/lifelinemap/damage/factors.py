"""The published tables behind each repair-rate model, and how a user's own rows replace them."""

from collections.abc import Mapping
from dataclasses import dataclass

from lifelinemap.damage import materials
from lifelinemap.messages import InputError

MODELS = ("ala", "hazus", "isoyama")
LARGE_STEEL_MM = 400

Factors = Mapping[str, Mapping[str, float]]
"""Table → class → factor."""


@dataclass(frozen=True)
class Factor:
    """One row of a user's table."""

    table: str
    name: str
    """A class, or for `diameter` and `curve` a number: the lowest diameter in mm, or a PGV in cm/s."""
    value: float


# A key is a material, or "material, joint" where the joint matters. A material alone stands for its usual joint.
_ALA_K1 = {
    "cast iron": 1.0,
    "cast iron, rubber gasket": 0.8,
    "steel": 0.6,
    "steel, large welded": 0.15,
    "steel, rubber gasket": 0.7,
    "steel, screwed": 1.3,
    "asbestos cement": 1.0,
    "asbestos cement, rubber gasket": 0.5,
    "concrete": 1.0,
    "concrete, welded": 0.7,
    "concrete, rubber gasket": 0.8,
    "pvc": 0.5,
    "ductile iron": 0.5,
}
_ALA_K2 = {
    "cast iron": 1.0,
    "cast iron, rubber gasket": 0.8,
    "steel, large welded": 0.15,
    "steel, rubber gasket": 0.7,
    "asbestos cement": 1.0,
    "asbestos cement, rubber gasket": 0.8,
    "concrete": 1.0,
    "concrete, welded": 0.6,
    "concrete, rubber gasket": 0.7,
    "pvc": 0.8,
    "ductile iron": 0.5,
}
_HAZUS = {
    **dict.fromkeys(["cast iron", "asbestos cement", "concrete", "steel, screwed"], 1.0),
    **dict.fromkeys(["steel", "ductile iron", "pvc", "polyethylene"], 0.3),
}
_ISOYAMA = {"asbestos cement": 1.2, "cast iron": 1.0, "pvc": 1.0, "steel": 0.3, "ductile iron": 0.3}
_SHARED: Factors = {
    "ground_failure": _ALA_K2,
    "ground": {"disturbed hill": 1.1, "terrace": 1.5, "narrow valley": 3.2, "alluvial": 1.0, "stiff alluvial": 0.4},
    "liquefaction": {"none": 1.0, "partial": 2.0, "total": 2.4},
    "curve": {},
}
_PUBLISHED: Mapping[str, Factors] = {
    "ala": {"material": _ALA_K1, "diameter": {}, **_SHARED},
    "hazus": {"material": _HAZUS, "diameter": {}, **_SHARED},
    "isoyama": {"material": _ISOYAMA, "diameter": {"0": 1.6, "100": 1.0, "200": 0.8, "500": 0.5}, **_SHARED},
}
TABLES = tuple(_PUBLISHED["ala"])
NUMBERED_TABLES = ("diameter", "curve")


def factor_tables(model: str, replacements: tuple[Factor, ...] = ()) -> Factors:
    """The tables of `model`. A user's row replaces that class; rows for `diameter` or `curve` replace the table."""
    if model not in MODELS:
        raise InputError("There is no repair-rate model '{model}'. Choose ala, hazus or isoyama.", model=model)
    tables = {name: dict(table) for name, table in _PUBLISHED[model].items()}
    for name in {row.table for row in replacements}.intersection(NUMBERED_TABLES):
        tables[name] = {}
    # Rows for a whole material go first, since each also replaces that material's published rows by joint.
    for row in sorted(replacements, key=lambda row: "," in row.name):
        key = _key(row)
        table = tables[row.table]
        for by_joint in [other for other in table if other.startswith(f"{key}, ")]:
            del table[by_joint]
        table[key] = row.value
    return tables


def _key(row: Factor) -> str:
    if row.table in NUMBERED_TABLES:
        return row.name
    if row.table in ("ground", "liquefaction"):
        return materials.plain(row.name)
    return ", ".join(materials.plain(part) for part in row.name.split(","))
