"""`lifelinemap forecast`."""

import argparse
from pathlib import Path

from lifelinemap.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("assets", type=Path, metavar="ASSETS", help="one row per sewer, bridge or other graded asset")
    add("--inspections", type=Path, metavar="FILE", help="id, date and grade, if they are not in ASSETS")
    add("--year", type=float, required=True, metavar="Y", help="the year to forecast")
    add("--method", choices=("joint", "markov", "mixed", "kriging"), default="joint", help="default: joint")
    add(
        "--covariates",
        metavar="A,B",
        help='columns that affect ageing; "" for none; default: material, diameter, length',
    )
    add("--no-install-grade", action="store_true", help="do not count installation as an inspection in the best grade")
    add("--until", metavar="GRADE", help="also give each asset's years until this grade")
    add(
        "--impute",
        action="store_true",
        help="fill in blank years and covariates, and average over the completed tables",
    )
    add("--group", metavar="COLUMN", help="mixed: assets with the same value share one speed")
    models = ("exponential", "spherical", "gaussian", "matern")
    add("--variogram", choices=models, help="kriging: the model; default: exponential")
    add("--no-validation", action="store_true", help="skip the test on held-back inspections")
    common.add_output_options(parser)
    common.add_reading_options(parser)
    common.add_run_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from lifelinemap.commands.forecast import forecast_condition

    common.check_outputs(arguments, [arguments.assets, arguments.inspections])
    result = forecast_condition(
        arguments.assets,
        year=arguments.year,
        inspections=arguments.inspections,
        method=arguments.method,
        covariates=arguments.covariates,
        install_grade=not arguments.no_install_grade,
        group=arguments.group,
        variogram=arguments.variogram,
        until=arguments.until,
        impute=arguments.impute,
        validate=not arguments.no_validation,
        seed=arguments.seed,
        **common.reading_keywords(arguments),
    )
    common.deliver(result, arguments)
