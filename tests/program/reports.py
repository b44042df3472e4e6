"""Reads the drawings of a report without a browser."""

import base64
import json
import re
import zlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np


def integers(block, at, count, stride):
    data = block[at : at + 10 * count].astype(np.int64)
    ends = np.flatnonzero(data < 128)[:count]
    starts = np.append(0, ends + 1)[:-1]
    bits = np.zeros(count, np.int64)
    for k in range((ends - starts).max(initial=0) + 1):
        bits += (starts + k <= ends) * (data[np.minimum(starts + k, ends)] & 127) << 7 * k
    return np.cumsum(((bits >> 1) ^ -(bits & 1)).reshape(-1, stride), axis=0)


def read_drawing(block, drawing):
    shapes, coordinates = [], 0
    for shape in drawing["shapes"]:
        coordinates = coordinates + integers(block, **shape["points"])
        fields = {
            each["name"]: each["low"]
            + each["step"] * integers(block, **each["codes"]).ravel() ** each["power"]
            for each in shape["fields"]
        }
        points = shape["origin"] + shape["step"] * coordinates
        shapes.append(SimpleNamespace(time=shape["time"], points=points, fields=fields))
    sizes = {"triangles": (-1, 3), "lines": (-1, 2), "outline": (-1, 2), "cells": -1}
    arrays = {
        key: integers(block, **drawing[key]).reshape(size)
        for key, size in sizes.items()
        if key in drawing
    }
    return SimpleNamespace(**drawing | arrays | {"shapes": shapes})


def read_report(path):
    """The drawings of each run."""
    runs = []
    for text in re.findall(r'class="run">(.*?)</script>', Path(path).read_text()):
        run = json.loads(text)
        block = np.frombuffer(zlib.decompress(base64.b64decode(run["block"])), np.uint8)
        runs.append([read_drawing(block, drawing) for drawing in run["drawings"]])
    return runs
