"""Runs the program on ranks that differ from each other."""

import subprocess

from runner import MPIEXEC, PROGRAM, environment


def run_ranks(prefixes, *words, status=0):
    """Starts a rank behind each prefix, which is a command such as env. A shell picks the prefix,
    because Debian 13's mpiexec crashes on several commands with colons between them."""
    cases = "".join(f'{rank}) exec {prefix} "$@";; ' for rank, prefix in enumerate(prefixes))
    script = f"case ${{PMIX_RANK-$PMI_RANK}} in {cases}esac"
    command = [
        MPIEXEC,
        "-n",
        str(len(prefixes)),
        "sh",
        "-c",
        script,
        "-",
        PROGRAM,
        *map(str, words),
    ]
    done = subprocess.run(
        command, env=environment(), input="", capture_output=True, text=True, timeout=300
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done
