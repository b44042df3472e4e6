#!/bin/sh -e
# A sheet that is held at its corners and lifted in the middle.
cd "$(dirname "$0")"
andiamo generate sheet --resolution 20 -o sheet.obj
cat >handles.txt <<END
0 -0.45 0 0.45
20 -0.45 0 -0.45
420 0.45 0 0.45
440 0.45 0 -0.45
220 0 0.3 0
END
andiamo deform sheet.obj --handles handles.txt -o tent.vtkhdf
