"""A mistyped command, option or value gets the nearest valid one."""

import pytest


@pytest.mark.parametrize(
    ("words", "meant"),
    [
        ("--iteratoins 3", "--iterations"),
        ("--time_limit=3", "--time-limit"),
        ("-summary s.json", "--summary"),
        ("--tol 1", "--tolerance"),
        ("--method L-BFGS", "lbfgs"),
        ("--weight planer=3", "planar"),
        ("--hard refrence", "reference"),
        ("--xyzzy", None),
        ("--weight planar=-1", None),
    ],
)
def test_the_nearest_name_is_offered(andiamo, words, meant):
    [line] = andiamo("planarize", "in.obj", *words.split(), status=2).stderr.splitlines()
    assert f"did you mean '{meant}'?" in line if meant else "did you mean" not in line


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        ("planarise", "planarize"),
        ("wire-mesh", "wiremesh"),
        ("version", "--version"),
        ("xyzzy", None),
    ],
)
def test_the_nearest_command_is_offered(andiamo, word, meant):
    [line] = andiamo(word, status=2).stderr.splitlines()
    assert f"did you mean '{meant}'?" in line if meant else "did you mean" not in line
