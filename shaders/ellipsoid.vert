// One instance of ELLIPSOID in kernels/interface.py, as the rectangle that bounds it on screen.
#include "eye.glsl"
layout(location = 0) in vec3 low;
layout(location = 1) in vec3 high;
layout(location = 2) in mat3 rays;
layout(location = 5) in vec3 middle;
layout(location = 6) in mat3 normals;
layout(location = 9) in vec4 paint;
flat out mat3 to_ray;
flat out mat3 to_normal;
flat out vec3 centre;
flat out vec4 tint;

void main() {
    vec2 corner = mix(low.xy, high.xy, vec2((gl_VertexID + 1) >> 1 & 1, gl_VertexID >> 1));
    gl_Position = vec4(clipped(vec3(corner, 1.0)).xy, 0.0, 1.0);
    to_ray = rays;
    to_normal = normals;
    centre = middle;
    tint = paint;
}
