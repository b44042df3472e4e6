#!/bin/sh -e
# A beam sags under its weight.
cd "$(dirname "$0")"
andiamo generate beam --resolution 3 -o beam.node
andiamo simulate beam.node --pin-box -1,-1,-1,0,2,2 --stiffness 20000 --frames 20 -o cantilever.vtkhdf
