#!/bin/sh -e
# Solves layers.yaml. An argument sets the sheets' resolution.
cd "$(dirname "$0")"
andiamo generate sheet --resolution "${1:-10}" -o sheet.obj
andiamo solve layers.yaml
