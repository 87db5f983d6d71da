// As kernels/nearest_raster.kernel. The depth test keeps the nearest row on each pixel.
#include "kernels/common.h"
#include "vertex/row.glsl"
flat out uvec4 seed, place;

void main() {
    Draw draw;
    uint color;
    vec3 at;
    bool is_drawn = fetch(draw, place, color, at);
    seed = uvec4(draw.leaf, float_bits(at.z), color, place.w);
    if (is_drawn) put(floor(at.xy) + 0.5, 1, canvas_size());
}
