"""`lifelinemap deck`."""

import argparse
from pathlib import Path

from lifelinemap.cli import common

_MODELS = ("independent", "heterogeneity", "linkage", "full", "compare")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inspections", type=Path, help="a table of span, along, across, inspected and grade, or a workbook of grids")
    add("--covariates", metavar="A,B", help='columns that may affect deterioration; "" for none')
    add("--model", choices=_MODELS, default="full", help="compare fits all four (default full)")
    add("--year", type=int, help="the year to forecast (default: ten years after the latest inspection)")
    add("--every-year", action="store_true", help="give a row for each panel and each year up to --year")
    add("--spans", type=Path, metavar="FILE", help="a line or polygon for each span, to put the panels on a map")
    add = parser.add_argument_group("wear and repair").add_argument
    add("--bad-grade", metavar="GRADE", help="panels in this grade or worse are bad")
    add("--bad-share", type=float, default=0.3, metavar="SHARE", help="of bad panels in a worn-out span (default 0.3)")
    add(
        "--repair",
        type=_panel,
        action="append",
        default=[],
        metavar="SPAN,ALONG,ACROSS",
        help="patch it now (repeatable)",
    )
    add(
        "--cost",
        type=_cost,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="patch, replace, upkeep (each per panel) or discount_rate",
    )
    common.add_output_options(parser)
    common.add_reading_options(parser)
    common.add_run_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from lifelinemap.commands.deck import forecast_deck

    common.check_outputs(arguments, [arguments.inspections, arguments.spans])
    result = forecast_deck(
        arguments.inspections,
        covariates=arguments.covariates,
        model=arguments.model,
        year=arguments.year,
        every_year=arguments.every_year,
        spans=arguments.spans,
        bad_grade=arguments.bad_grade,
        bad_share=arguments.bad_share,
        repairs=arguments.repair,
        costs=dict(arguments.cost),
        seed=arguments.seed,
        **common.reading_keywords(arguments),
    )
    common.deliver(result, arguments)


def _panel(text: str) -> tuple[str, float, float]:
    try:
        span, along, across = text.rsplit(",", 2)
        return span.strip(), float(along), float(across)
    except ValueError:
        raise argparse.ArgumentTypeError("give a span and two numbers, such as S1,4,2") from None


def _cost(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError("give a name and a number, such as patch=1200") from None
