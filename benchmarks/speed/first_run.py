"""Whether `lifelinemap prepare` leaves anything to compile: each job's first run after it, against its second."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Figure, command_seconds
from lifelinemap.project.project import Project
from lifelinemap.resources import SAMPLES

_SEWERS = "{0}/sewers.gpkg --inspections {0}/sewer_inspections.csv"
JOBS = (
    "damage {0}/mains.gpkg --scenario 6.5 139.35 35.15 10 --reports reports.csv -o out.csv",
    f"forecast {_SEWERS} --year 2045 -o out.csv",
    f"plan {_SEWERS} --budget 1e6 -o out.csv",
    "deck decks.csv -o out.csv",
    "simulate {0}/records/synthetic-earthquake.csv --stations {0}/stations.gpkg --at {0}/sites.gpkg -o out.csv",
    "impute {0}/examples/ledger.csv --response install_year --columns material,diameter_mm -o out.csv",
    "report town -o out.html",
)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        yield preparing(Path(folder))
        yield from first_runs(Path(folder))


def preparing(folder: Path) -> Figure:
    return Figure("`prepare`", f"{seconds('prepare', folder):.0f} s")


def first_runs(folder: Path) -> Iterator[Figure]:
    write_inputs(folder)
    for job in JOBS:
        compiled = set(folder.rglob("*.nbc"))
        first, second = seconds(job, folder), seconds(job, folder)
        late = sorted(path.name.split("-")[0] for path in set(folder.rglob("*.nbc")) - compiled)
        yield Figure(
            f"`{job.split()[0]}`",
            f"{first:.1f} s" + (f"; it compiled {', '.join(late)}" if late else ""),
            "at most 1.3×",
            first <= 1.3 * second,
            ("1.1×", first <= 1.1 * second),
            baseline=f"{second:.1f} s",
        )


def write_inputs(folder: Path) -> None:
    Project.from_sample(folder / "town").close()
    reports = (
        f"W{37 * n:04d},{'intact' if n % 4 else 'damaged'},{'inspection' if n % 8 else 'call'}" for n in range(1, 99)
    )
    (folder / "reports.csv").write_text("\n".join(["id,status,source", *reports]), encoding="utf-8")
    decks = (SAMPLES / "deck_inspections.csv").read_text(encoding="utf-8").splitlines()
    bridge = [line for line in decks if line.startswith(("span", "Kita"))]
    (folder / "decks.csv").write_text("\n".join(bridge), encoding="utf-8")


def seconds(job: str, folder: Path) -> float:
    for output in folder.glob("out.*"):
        output.unlink()
    words = [sys.executable, "-m", "lifelinemap", *(word.format(SAMPLES) for word in job.split())]
    return command_seconds(words, folder, NUMBA_CACHE_DIR=str(folder / "kernels"))
