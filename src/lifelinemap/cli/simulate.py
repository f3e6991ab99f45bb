"""`lifelinemap simulate`."""

import argparse

from lifelinemap.cli import common


def add_record_options(parser: argparse.ArgumentParser) -> None:
    """What any command that reads records needs."""
    parser.add_argument("--stations", metavar="FILE", help="table of station ids and positions, or StationXML")
    parser.add_argument("--component", metavar="C", help="EW, NS, UD, or a channel's code such as HNE")
    parser.add_argument("--record-units", metavar="UNIT", help="for records that state none: gal, m/s2, g, cm/s, m/s")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records",
        nargs="+",
        metavar="RECORD",
        help="K-NET, KiK-net, miniSEED, StationXML, SAC, AT2, CSV, or an archive",
    )
    parser.add_argument("--at", required=True, metavar="TARGETS", help="table of ids and positions to simulate at")
    add_record_options(parser)
    parser.add_argument("--realizations", type=int, metavar="N", help="how many to draw (200; fewer for large jobs)")
    parser.add_argument("--waves", metavar="OUT", help="write the mean and the realizations: .npz, .csv or .mseed")
    parser.add_argument("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="filter the records first (Hz)")
    parser.add_argument("--window", type=float, nargs=2, metavar=("START", "END"), help="keep only this time (s)")
    model = parser.add_argument_group(
        "model", "What is not given is fitted. Fix parameters as NAME:key=value,key=value."
    )
    model.add_argument(
        "--spectrum", default="observed", metavar="NAME", help="observed, kameda, kanai-tajimi, harada or wind"
    )
    model.add_argument(
        "--coherence",
        default="auto",
        metavar="NAME",
        help="auto, kawakami, harichandran-vanmarcke, luco-wong, harada or wind",
    )
    model.add_argument(
        "--wave", type=float, nargs=2, metavar=("SPEED", "HEADING"), help="m/s, and degrees clockwise from north"
    )
    model.add_argument("--stationary", action="store_true", help="no envelope, and one strength everywhere")
    model.add_argument(
        "--crossings", choices=("clumped", "independent"), default="clumped", help="the formula for the peak"
    )
    common.add_reading_options(parser)
    common.add_output_options(parser)
    common.add_run_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from lifelinemap.commands.simulate import simulate_motion

    common.check_outputs(arguments, [*arguments.records, arguments.at, arguments.stations], [arguments.waves])
    names = ("at", "stations", "component", "record_units", "realizations", "waves", "band", "window", "seed")
    model = ("spectrum", "coherence", "wave", "stationary", "crossings")
    options = {name: getattr(arguments, name) for name in names + model}
    common.deliver(simulate_motion(arguments.records, **options, **common.reading_keywords(arguments)), arguments)
    if arguments.waves:
        print(f"Wrote {arguments.waves}")
