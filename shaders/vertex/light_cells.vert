// As kernels/light_cells.kernel. The target has the levels of the haze, each below the one before.
#include "kernels/light.h"
#include "vertex/row.glsl"
uniform float exposure, units, focal;
uniform vec3 lens;
flat out vec4 amounts;
flat out vec3 cell;  // its place on the target, and 1 or -1

uvec2 level_size(uint level) { return (uvec2(width, height) + (2u << level) - 1u) / (2u << level) + 2u * HAZE_BORDER; }

void main() {
    Draw draw;
    uvec4 point;
    uint color;
    vec3 at;
    bool is_drawn = fetch(draw, point, color, at);
    float secant2 = secant_squared(at, lens, margin);
    float amount = amount_of(cell_flux(point.w, exposure, at.z, secant2), draw.gain, units, secant2);
    for (int which = 0; which < 4; which++) amounts[which] = amount * part_of(tint_of(color), at.z, uint(which));
    uint level = level_of(color, focal, at.z), top = 0u, bottom = 0u;
    for (uint each = 0u; each < HAZE_LEVELS; each++) {
        if (each == level) top = bottom;
        bottom += level_size(each).y;
    }
    vec2 place = vec2(on_level(at.x, margin, level), on_level(at.y, margin, level)), last = vec2(level_size(level)) - 1.0;
    is_drawn = is_drawn && all(greaterThanEqual(place, vec2(0.0))) && all(lessThan(place, last));
    cell = vec3(place + vec2(0.5, float(top) + 0.5), draw.gain < 0.0 ? -1.0 : 1.0);
    if (is_drawn) put(floor(place) + vec2(1u, top + 1u), 2, vec2(level_size(0u).x, bottom));
}
