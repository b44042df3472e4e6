#!/bin/sh -e
# Solves circles.yaml.
cd "$(dirname "$0")"
andiamo generate roof --resolution 16 -o roof.obj
andiamo solve circles.yaml
