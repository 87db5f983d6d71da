#include "kernels/star.h"
uniform float spread, halo, wide_flux;
flat in vec4 parts, star;
flat in vec3 adding;
flat in int reach;
out vec4 light;

void main() {
    vec2 gap = gl_FragCoord.xy - star.xy;
    float share = share_of(gap.x, gap.y, reach, star.z, wide_flux, spread, halo, star.w);
    light = adding.z * floor(adding.x * parts * share + adding.y);
}
