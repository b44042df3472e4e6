#!/bin/sh -e
# A cloth falls on a sphere.
cd "$(dirname "$0")"
andiamo generate sheet --resolution 20 -o sheet.obj
andiamo simulate sheet.obj --sphere 0,-0.35,0,0.25 --frames 30 -o drape.vtkhdf
