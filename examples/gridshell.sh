#!/bin/sh -e
# Makes a flat, round grid of laths, a rough guess of its form, and a smaller ring for its ends.
# Then solves gridshell.yaml.
cd "$(dirname "$0")"
awk -v n=7 -v radius=8.3 -v squeeze=0.88 '
function vertex(x, z) {
    print "v", x, 0, z >"laths.obj"
    rise = 0.38 * radius * (1 - (x * x + z * z) / radius ^ 2)
    print "v", squeeze * x, rise, squeeze * z >"bowed.obj"
    return ++count
}
function crossing(i, j) {
    if (!((i, j) in made)) made[i, j] = vertex(i, j)
    return made[i, j]
}
BEGIN {
    for (across = 0; across < 2; across++)
        for (i = -n; i <= n; i++) {
            half = sqrt(radius ^ 2 - i * i)
            lath = across ? vertex(-half, i) : vertex(i, -half)
            for (j = -n; j <= n; j++)
                if (i * i + j * j < (radius - 0.2) ^ 2)
                    lath = lath " " (across ? crossing(j, i) : crossing(i, j))
            lath = lath " " (across ? vertex(half, i) : vertex(i, half))
            print "l", lath >"laths.obj"
        }
    for (k = 0; k <= 720; k++) {
        angle = k * atan2(1, 1) / 90
        print "v", squeeze * radius * cos(angle), 0, squeeze * radius * sin(angle) >"ring.obj"
        if (k) print "l", k, k + 1 >"ring.obj"
    }
}'
andiamo solve gridshell.yaml
