#!/bin/sh -e
# Makes a square net of lines, and solves cables.yaml.
cd "$(dirname "$0")"
awk -v n=21 'BEGIN {
    for (v = 0; v < n * n; v++)
        print "v", v % n, 0, int(v / n)
    for (v = 0; v < n * n; v++) {
        if (v % n < n - 1) print "l", v + 1, v + 2
        if (v < n * (n - 1)) print "l", v + 1, v + n + 1
    }
}' >net.obj
andiamo solve cables.yaml
