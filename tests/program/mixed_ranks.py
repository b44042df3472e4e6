"""Runs the program on ranks that differ from each other."""

import subprocess

from runner import MPIEXEC, PROGRAM, environment


def run_ranks(prefixes, *words, status=0):
    """Starts a rank behind each prefix, which is a command such as env."""
    command = [MPIEXEC]
    for prefix in prefixes:
        command += ["-n", "1", *prefix.split(), PROGRAM, *map(str, words), ":"]
    done = subprocess.run(
        command[:-1], env=environment(), input="", capture_output=True, text=True, timeout=300
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done
