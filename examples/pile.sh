#!/bin/sh -e
# Solves pile.yaml. An argument sets the beams' resolution.
cd "$(dirname "$0")"
andiamo generate beam --resolution "${1:-1}" -o beam.node
andiamo solve pile.yaml
