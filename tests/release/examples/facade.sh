#!/bin/sh -e
# A roof of flat panes.
cd "$(dirname "$0")"
andiamo generate roof --resolution 16 -o roof.obj
andiamo planarize roof.obj --hard planar -o facade.vtkhdf
