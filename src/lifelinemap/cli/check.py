"""`lifelinemap check`: show how a file is understood."""

import argparse
from pathlib import Path

from lifelinemap.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a table, a GIS layer, or an EPANET or SWMM model")
    common.add_reading_options(parser)
    common.add_output_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from lifelinemap.commands.check import check_file

    common.check_outputs(arguments, [arguments.file])
    common.deliver(check_file(arguments.file, **common.reading_keywords(arguments)), arguments)
