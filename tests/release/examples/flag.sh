#!/bin/sh -e
# Solves flag.yaml.
cd "$(dirname "$0")"
andiamo generate sheet --resolution 20 -o sheet.obj
andiamo solve flag.yaml
