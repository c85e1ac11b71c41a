"""Profiles from a few lines of YAML."""

from textwrap import dedent

from gateway.files import yaml
from gateway.files.problems import Report
from gateway.profile.catalog import family_from


def profile_from(text, **options):
    report = Report("test.yaml")
    family = family_from("test", yaml.parse(dedent(text), report), report)
    return family.build(family.example_options() | options)


def point_from(entry):
    return profile_from(f"points: {{p: {{address: 0, {entry}}}}}").points["p"]
