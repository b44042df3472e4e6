#!/bin/sh -e
# Solves swing.yaml.
cd "$(dirname "$0")"
andiamo generate beam --resolution 2 -o beam.node
andiamo generate sheet --resolution 12 -o sheet.obj
{ seq 0 20 | sed 's/.*/v &e-2 0 0/'; echo l $(seq 21); } > cable.obj
andiamo solve swing.yaml
