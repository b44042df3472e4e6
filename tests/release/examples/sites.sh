#!/bin/sh -e
# Evenly spread sites in an octagon, and their cells.
cd "$(dirname "$0")"
andiamo generate octagon -o octagon.obj
andiamo cvt octagon.obj --sites 200 --cells cells.vtu -o sites.vtkhdf
