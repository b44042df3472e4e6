#!/bin/sh -e
# Solves shell.yaml.
cd "$(dirname "$0")"
andiamo generate sheet --resolution 20 -o sheet.obj
andiamo solve shell.yaml
