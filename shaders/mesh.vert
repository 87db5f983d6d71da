// A vertex of a mesh: _VERTEX in layers/mesh/visual.py.
#include "eye.glsl"
layout(location = 0) in vec3 point;
layout(location = 1) in vec4 packed_normal;
layout(location = 2) in vec4 paint;
layout(location = 3) in vec2 spot;
uniform vec4 place;  // the mesh's origin as eye.glsl measures, and its unit
uniform vec3 viewer;
#if PLANES
uniform vec4 planes[PLANES];
out float gl_ClipDistance[PLANES];
#endif
out vec3 normal;
out vec3 to_viewer;
out vec3 tint;
out vec2 at;

void main() {
    vec3 here = place.xyz + place.w * point;
    gl_Position = on_screen(here);
    normal = packed_normal.xyz * 2.0 - 1.0;
    to_viewer = viewer - here;
    tint = paint.rgb;
    at = spot;
#if PLANES
    for (int i = 0; i < PLANES; i++) gl_ClipDistance[i] = dot(planes[i], vec4(point, 1.0));
#endif
}
