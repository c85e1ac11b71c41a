"""Options that several subcommands share."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gateway.settings.site import Site, find_site_file, load_site


def add_config(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-c",
        "--config",
        type=Path,
        metavar="FILE",
        help="the site file (default: $DRIVEGATE_CONFIG, ./gateway.yaml, /etc/drivegate/gateway.yaml)",
    )


def site_from(args: Namespace) -> Site:
    return load_site(find_site_file(args.config))
