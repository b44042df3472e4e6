"""Fuzz each reader, from the forms that the tests know.

Usage: campaign.py FUZZER SECONDS [FORMAT...]

A finding lands beside the fuzzer. Once it is mended, it goes to findings/ with its format as its
extension."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "program"))

from forms import write_seeds

FORMATS = ["obj", "off", "ply", "stl", "node", "msh", "mesh", "vtu", "csv"]


def fuzz(fuzzer, seconds, form):
    corpus = fuzzer.parent / f"corpus-{form}"
    corpus.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        for seed in write_seeds(Path(folder)):
            if seed.suffix == f".{form}":
                (corpus / seed.name).write_bytes(seed.read_bytes())
        limits = [f"-max_total_time={seconds}", "-timeout=10", "-malloc_limit_mb=256"]
        done = subprocess.run(
            [fuzzer, corpus, *limits, "-max_len=4096", f"-artifact_prefix={corpus}-"],
            env=os.environ | {"ANDIAMO_FUZZ_FORMAT": form},
            cwd=folder,
            capture_output=True,
            text=True,
            errors="replace",
        )
    lines = done.stderr.splitlines()
    print(f"{form}:", *lines[-40 if done.returncode else -1 :], sep="\n  ", flush=True)
    return done.returncode


if __name__ == "__main__":
    program, duration, *chosen = sys.argv[1:]
    sys.exit(max(fuzz(Path(program).resolve(), duration, form) for form in chosen or FORMATS))
