#include "kernels/light.h"
flat in vec4 amounts;
flat in vec3 cell;
out vec4 light;

void main() {
    vec2 gap = gl_FragCoord.xy - cell.xy;
    light = cell.z * floor(amounts * tent(gap.x) * tent(gap.y) + 0.5);
}
