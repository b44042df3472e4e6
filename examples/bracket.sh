#!/bin/sh -e
# Solves bracket.yaml.
cd "$(dirname "$0")"
andiamo generate beam --resolution 4 -o beam.node
andiamo solve bracket.yaml
