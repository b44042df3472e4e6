#!/bin/sh -e
# Makes a tube of quads, and solves catenoid.yaml.
cd "$(dirname "$0")"
awk -v around=48 -v along=18 'BEGIN {
    step = 8 * atan2(1, 1) / around
    for (j = 0; j <= along; j++)
        for (i = 0; i < around; i++)
            print "v", cos(i * step), 1.2 * j / along, -sin(i * step)
    for (j = 0; j < along; j++)
        for (i = 0; i < around; i++) {
            a = j * around + i + 1
            b = j * around + (i + 1) % around + 1
            print "f", a, b, b + around, a + around
        }
}' >tube.obj
andiamo solve catenoid.yaml
