"""Build the wheel, install it outside the checkout, and run each command and the app from an empty folder.

The new environment borrows this one's libraries, which saves installing them twice, but not its Lifeline Map.
Before a release, run it with `--clean wheel` and `--clean git`. These borrow nothing, and try the slow commands too.
"""

import argparse
import json
import os
import subprocess
import sys
import sysconfig
import tempfile
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT / "tests"))

from driving import Visit, chromium, free_port, wait_for_port  # noqa: E402

COMMANDS = [
    "forecast {0}/sewers.gpkg --inspections {0}/sewer_inspections.csv --year 2045 --method markov --no-validation",
    "deck {0}/deck_inspections.csv --model independent",
    "impute ledger.csv --response install_year --columns diameter_mm --prior normal --no-check",
    "simulate {0}/records/synthetic-earthquake.csv --stations {0}/stations.gpkg --at {0}/sites.gpkg",
    "damage {0}/mains.gpkg --scenario 6.5 139.35 35.15 10",
]
PLAN = "plan {0}/sewers.gpkg --inspections {0}/sewer_inspections.csv --target hold"


def install(folder: Path, base_python: str, clean: str | None) -> Path:
    """Returns the new environment's folder of commands."""
    subprocess.run([base_python, "-m", "venv", "--without-pip", folder / "environment"], check=True)
    python = folder / "environment" / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "--quiet"]
    if clean == "git":
        source = f"git+{CHECKOUT.as_uri()}"
    else:
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, CHECKOUT], check=True)
        source = str(next(folder.glob("*.whl")))
    subprocess.run([*pip, "--python", python, "install", *([] if clean else ["--no-deps"]), source], check=True)
    if not clean:
        packages = next((folder / "environment").glob("lib/python*/site-packages"))
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    return python.parent


def run(empty: Path, *words: str | Path) -> str:
    return subprocess.run(words, cwd=empty, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout.strip()


def try_commands(commands: Path, empty: Path, lines: list[str]) -> None:
    def run_command(line: str) -> None:
        name, *words = (word.format(samples) for word in line.split())
        run(empty, commands / "lifelinemap", name, *words, "-o", f"{name}.csv")
        assert len((empty / f"{name}.csv").read_bytes().splitlines()) > 5, name
        print(f"installed: lifelinemap {name} works", flush=True)

    samples = Path(run(empty, commands / "python", "-c", "from lifelinemap.resources import SAMPLES; print(SAMPLES)"))
    assert CHECKOUT not in samples.parents
    run_command("check {0}/mains.gpkg")
    header, *rows = (empty / "check.csv").read_text(encoding="utf-8-sig").splitlines()[:200]
    year = header.split(",").index("install_year")
    rows[::5] = [",".join("" if n == year else cell for n, cell in enumerate(row.split(","))) for row in rows[::5]]
    (empty / "ledger.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(run_command, lines))


def try_other_commands(commands: Path, empty: Path) -> None:
    """After `try_app`, whose project is reported on."""
    command = partial(run, empty, commands / "lifelinemap")
    command("prepare")
    command("report", empty / "home" / "projects" / "sample-town", "-o", "report.html")
    assert "<svg" in (empty / "report.html").read_text(encoding="utf-8")
    command("users", "add", "desk", "--role", "viewer", "--no-password")
    assert "desk" in command("users", "list")
    print("installed: lifelinemap prepare, report and users work")


def try_app(commands: Path, empty: Path, with_overview: bool) -> None:
    port = free_port()
    words = [commands / "lifelinemap", "serve", "--port", str(port), "--no-browser"]
    with subprocess.Popen(words, cwd=empty) as server:
        try:
            wait_for_port(port, server)
            with urllib.request.urlopen(f"http://127.0.0.1:{port}/api/damage") as answer:
                assert len(json.load(answer)["features"]) > 4000
            with chromium() as browser:
                visit = Visit(browser, f"http://127.0.0.1:{port}/", locale="ja")
                if with_overview:
                    visit.open("overview")
                assert visit.open("earthquake").title().startswith("地震被害")
                assert visit.errors == visit.outside == []
        finally:
            server.kill()
    print("installed: the app works")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clean", choices=["wheel", "git"], help="install this, with its own libraries")
    parser.add_argument("--python", default=sys.executable, help="with --clean, another Python to install into")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        installed = install(Path(scratch), arguments.python, arguments.clean)
        empty = Path(tempfile.mkdtemp(dir=scratch))
        os.environ |= {"LIFELINEMAP_HOME": str(empty / "home"), "LIFELINEMAP_PREPARE": "0"}
        try_commands(installed, empty, [*COMMANDS, PLAN] if arguments.clean else COMMANDS)
        try_app(installed, empty, with_overview=bool(arguments.clean))
        if arguments.clean:
            try_other_commands(installed, empty)
