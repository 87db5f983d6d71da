// As kernels/light_raster.kernel, with each star a square of pixels that blending adds up.
#include "kernels/star.h"
#include "vertex/row.glsl"
uniform float exposure, units, spread, horizon, shimmer, wide_flux;
uniform uint is_smooth;
uniform int most_reach;  // of the largest point that the driver draws
uniform vec3 lens;
flat out vec4 parts, star;  // the star's place, flux and radius
flat out vec3 adding;       // the amount, the dither, and 1 or -1
flat out int reach;

void main() {
    Draw draw;
    uvec4 point;
    uint color;
    vec3 at;
    bool is_drawn = fetch(draw, point, color, at);
    float secant2 = secant_squared(at, lens, margin);
    float flux = flux_of(color, point.w, 1.0 / (squared(at.z) * secant2), exposure, horizon, shimmer);
    float radius = glow_radius(flux, spread, wide_flux, min(margin, uint(most_reach)));
    reach = reach_of(flux, radius, wide_flux, is_smooth);
    star = vec4(at.xy, flux, radius);
    adding = vec3(amount_of(flux, draw.gain, units, secant2), dither_of(point.w), draw.gain < 0.0 ? -1.0 : 1.0);
    for (int which = 0; which < 4; which++) parts[which] = part_of(tint_of(color), at.z, uint(which));
    if (is_drawn) put(floor(at.xy) + 0.5, 2 * reach + 1, canvas_size());
}
