// One instance of a flat convex quadrilateral: FACET in kernels/interface.py.
#include "eye.glsl"
layout(location = 0) in vec3 first;
layout(location = 1) in vec3 second;
layout(location = 2) in vec3 third;
layout(location = 3) in vec3 fourth;
layout(location = 4) in vec4 paint;
flat out vec4 tint;

void main() {
    gl_Position = clipped(gl_VertexID < 2 ? (gl_VertexID == 0 ? first : second) : (gl_VertexID == 2 ? third : fourth));
    tint = vec4(paint.rgb, 1.0) * paint.a;
}
