// One instance of a pillar or stroke: GLYPH in kernels/interface.py.
#include "eye.glsl"
layout(location = 0) in vec3 base;
layout(location = 1) in vec4 paint;
layout(location = 2) in vec3 along;
layout(location = 3) in float height;
layout(location = 4) in vec3 normal;
uniform float breadth;
uniform float taper;

// -1 or 1 along and across, anticlockwise from the back right.
vec2 corner_of(int vertex) { return vec2((vertex + 1) >> 1 & 1, vertex >> 1 & 1) * 2.0 - 1.0; }

vec3 foot_at(vec2 corner) {
    return base + corner.x * along + corner.y * breadth * (corner.x > 0.0 ? taper : 1.0) * cross(normal, along);
}
