// Reading a level of the haze at twice its size. The kernel has it in a buffer called `haze`, four floats to a pixel.
#include "kernels/common.h"

// Of the coarse level's two pixels nearest this pixel of the finer image: the nearer, and the farther.
HELPER int nearer(int place) { return (place + 2 * int(HAZE_BORDER)) >> 1; }
HELPER int farther(int place) { return nearer(place) + ((place & 1) == 1 ? 1 : -1); }

#define COARSE(x, y, which) haze[4 * (coarse_first + (y) * coarse_width + (x)) + (which)]
#define ENLARGED(x, y, which) \
    (0.5625f * COARSE(nearer(x), nearer(y), which) + 0.0625f * COARSE(farther(x), farther(y), which) \
     + 0.1875f * (COARSE(farther(x), nearer(y), which) + COARSE(nearer(x), farther(y), which)))
