"""The Missing data page's opening result, for the sewer register's blanks, and what those blanks really held."""

from pathlib import Path

from lifelinemap.io.reading import read_table
from lifelinemap.project.codec import pack
from lifelinemap.project.sample import sample_fingerprint
from lifelinemap_app.pages.missing.stored import fit_table
from sample_geodata.town.holes import BLANK_SHARES
from sample_geodata.town.sewers import complete_pipes


def write(folder: Path) -> None:
    table = read_table(folder / "sewers.gpkg")
    has_blank = table.frame[list(BLANK_SHARES)].isna().any(axis=1)
    truth = complete_pipes().loc[has_blank, ["id", *BLANK_SHARES]]
    (folder / "truth").mkdir(exist_ok=True)
    truth.to_csv(folder / "truth" / "ledger.csv", index=False, lineterminator="\n")

    fit = fit_table(
        table, sample_fingerprint("sewers"), "install_year", ("material", "diameter_mm", "length_m"), "auto"
    )
    (folder / "results").mkdir(exist_ok=True)
    (folder / "results" / "missing_sewers.zip").write_bytes(pack(fit))
