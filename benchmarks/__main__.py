"""Measure the manual's figures: `python -m benchmarks [speed|accuracy] [AREA ...] [--write]`."""

import argparse
import pkgutil
import re
from importlib import import_module
from pathlib import Path

from benchmarks.measuring import Figure

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGES = {"speed": DOCS / "benchmarks.md", "accuracy": DOCS / "validation.md"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("kind", nargs="?", choices=list(PAGES), help="default: both")
    parser.add_argument("areas", nargs="*", help="module names; default: all")
    parser.add_argument("--write", action="store_true", help="put the tables into the manual")
    arguments = parser.parse_args()
    for kind in [arguments.kind] if arguments.kind else PAGES:
        modules = pkgutil.iter_modules(import_module(f"benchmarks.{kind}").__path__)
        for area in arguments.areas or [module.name for module in modules if not module.name.startswith("_")]:
            print(f"\n{kind}: {area}", flush=True)
            figures = []
            for figure in import_module(f"benchmarks.{kind}.{area}").measure():
                figures.append(figure)
                print(figure.what, figure.result, figure.baseline, verdict(figure), sep=" | ", flush=True)
            if arguments.write:
                replace_table(PAGES[kind], area, as_table(figures))


def as_table(figures: list[Figure]) -> str:
    """Markdown, with a column for the baselines if there are any."""
    width = 3 if any(figure.baseline for figure in figures) else 2
    rows = [("Case", "Result", "Baseline"), *((figure.what, figure.result, figure.baseline) for figure in figures)]
    header, *lines = (f"| {' | '.join(row[:width])} |" for row in rows)
    return "\n".join([header, "|---" * width + "|", *lines])


def verdict(figure: Figure) -> str:
    """How a figure stands against our own goal, which is printed but is no business of the manual's."""
    aim = f"; the aim of {_judged(*figure.aim)}" if figure.aim else ""
    return _judged(figure.target, figure.met) + aim


def _judged(goal: str, met: bool | None) -> str:
    return goal if met is None else f"{goal}: {'met' if met else 'MISSED'}"


def replace_table(page: Path, area: str, table: str) -> None:
    """Put `table` between the area's two markers in `page`, adding a section if there is none."""
    start, end = f"<!-- {area} -->", f"<!-- /{area} -->"
    text = page.read_text(encoding="utf-8")
    if start not in text:
        text += f"\n## {area.capitalize()}\n\n{start}{end}\n"
    between = re.compile(f"{re.escape(start)}.*{re.escape(end)}", re.DOTALL)
    page.write_text(between.sub(lambda _: f"{start}\n\n{table}\n\n{end}", text), encoding="utf-8")


if __name__ == "__main__":
    main()
