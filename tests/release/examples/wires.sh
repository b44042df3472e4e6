#!/bin/sh -e
# A net of equal wires on the roof.
cd "$(dirname "$0")"
andiamo generate roof --resolution 16 -o roof.obj
andiamo wiremesh roof.obj --angle-range 60,120 -o wires.vtkhdf
