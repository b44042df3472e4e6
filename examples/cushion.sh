#!/bin/sh -e
# Solves cushion.yaml.
cd "$(dirname "$0")"
andiamo generate sheet --resolution 20 -o sheet.obj
andiamo solve cushion.yaml
