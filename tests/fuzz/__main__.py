"""Fuzzes one of the parsers with atheris. It goes on after a finding, and keeps one input of each kind."""

import argparse
import hashlib
import os
import sys
import tempfile
import time
import traceback
from pathlib import Path
from random import Random

_SLOW_S = 2.0  # of processor time, with the fuzzer's own bookkeeping
_HUNG_S = 60
_MAX_INPUT = 20_000


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("target", choices=("framing", "payloads", "profile", "site"))
    parser.add_argument("--seconds", type=int, default=180, help="default 180")
    parser.add_argument("--seed", type=int, default=1, help="default 1")
    args = parser.parse_args()
    try:
        import atheris
    except ImportError:
        parser.error("this needs atheris, which the project does not install: pip install atheris")
    with atheris.instrument_imports(include=["gateway"]):
        from tests.fuzz.targets import TARGETS

    target, folder = TARGETS[args.target], Path(tempfile.mkdtemp(prefix=f"drivegate-fuzz-{args.target}-"))
    (corpus := folder / "corpus").mkdir()
    for index, seed in enumerate(target.seeds()):
        (corpus / f"seed-{index}").write_bytes(seed)
        target.run(seed)
    findings, runs, end_at = set(), 0, time.monotonic() + args.seconds

    def keep(kind, data):
        if kind not in findings:
            findings.add(kind)
            path = folder / f"finding-{hashlib.sha256(data).hexdigest()[:8]}"
            path.write_bytes(data)
            print(f"FOUND {kind}: {path}", flush=True)

    def run(data):
        nonlocal runs
        runs, started = runs + 1, time.process_time()
        try:
            target.run(data)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            keep(f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}", data)
        if (spent_s := time.process_time() - started) > _SLOW_S:
            keep(f"an input that takes {spent_s:.0f} s", data)
        if time.monotonic() > end_at:
            print(f"{args.target}: {runs} inputs, {len(findings)} findings, in {folder}", flush=True)
            os._exit(bool(findings))  # libFuzzer has no other way to end with our own exit code

    def mutate(data, max_size, seed):
        random = Random(seed)
        is_by_word = target.words and random.random() < 0.75
        return target.mutate(data, random)[:max_size] if is_by_word else atheris.Mutate(data, max_size)

    options = [
        f"-seed={args.seed}",
        f"-max_len={_MAX_INPUT}",
        f"-timeout={_HUNG_S}",
        f"-artifact_prefix={folder}/",
    ]
    atheris.Setup([sys.argv[0], str(corpus), "-verbosity=0", *options], run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
