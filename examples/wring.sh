#!/bin/sh -e
# Solves wring.yaml. An argument sets the sheet's resolution.
cd "$(dirname "$0")"
andiamo generate sheet --resolution "${1:-14}" -o sheet.obj
andiamo solve wring.yaml
