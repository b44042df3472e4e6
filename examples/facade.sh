#!/bin/sh -e
# A roof of panes that are flat to within 0.7% of their diagonals.
cd "$(dirname "$0")"
andiamo generate roof -o roof.obj
andiamo planarize roof.obj --flatness 0.007 -o facade.vtkhdf
