#!/bin/sh -e
# Texture coordinates for the roof.
cd "$(dirname "$0")"
andiamo generate roof --resolution 16 -o roof.obj
andiamo parameterize roof.obj --flat flat.obj -o flatten.vtkhdf
