"""A short, seeded run of each target, without the fuzzer."""

from random import Random

import pytest

from gateway.profile.catalog import load_family
from gateway.settings.site import load_site
from tests.fuzz import loaders
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_mutated_seeds_find_nothing(name):
    target, random = TARGETS[name], Random(0)
    seeds = list(target.seeds())
    for seed in seeds:
        target.run(seed)
    for _ in range(200):
        target.run(target.mutate(target.mutate(random.choice(seeds), random), random))


def test_the_loaders_seeds_are_sound_files(tmp_path):
    """Or the fuzzer would never get past their first mistake."""
    (tmp_path / "own.yaml").write_text(loaders.OWN_PROFILE)
    path = tmp_path / "seed.yaml"
    for seed in loaders.PROFILE_SEEDS:
        path.write_bytes(seed)
        family = load_family(path)
        assert family.build(family.example_options()).points
    for seed in loaders.SITE_SEEDS:
        path.write_bytes(seed)
        assert load_site(path).id
