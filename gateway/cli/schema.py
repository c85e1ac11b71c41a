"""`drivegate schema`: the site file, profiles and a site's topics, described for editors and other programs."""

import json
from argparse import ArgumentParser, Namespace

from gateway.cli.options import add_config, site_from
from gateway.schema.asyncapi import asyncapi
from gateway.schema.files import profile_schema, site_schema


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "kind",
        choices=("site", "profile", "asyncapi"),
        help="site or profile: the JSON Schema of any such file; asyncapi: the topics of the site in --config",
    )
    add_config(parser)


def main(args: Namespace) -> int:
    if args.kind == "asyncapi":
        document = asyncapi(site_from(args))
    else:
        document = site_schema() if args.kind == "site" else profile_schema()
    print(json.dumps(document, indent=2))
    return 0
