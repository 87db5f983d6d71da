// Vertices 0 to 3 are the foot and 4 to 7 the top. A side takes its shade from its first foot vertex, and the top and
// bottom from vertices 4 and 8, which is vertex 0 again. kernels/cpu/faces.py draws the same picture.
#include "glyph.glsl"
uniform vec3 light;
uniform vec4 shades;  // SIDE_SHADE, SIDE_LIGHT, FOOT_SHADE, HANGING_SHADE
flat out vec4 tint;   // colour, and how much darker the foot is
out float risen;

void main() {
    risen = float(gl_VertexID >> 2 & 1);
    gl_Position = on_screen(foot_at(corner_of(gl_VertexID)) + normal * mix(min(height, 0.0), max(height, 0.0), risen));
    vec3 forward = along / (length(along) + 1e-30);
    float lit = dot((gl_VertexID & 1) == 1 ? forward : -cross(normal, forward), light) * ((gl_VertexID & 2) == 0 ? 1.0 : -1.0);
    tint = gl_VertexID < 4 ? vec4(paint.rgb * (shades.x + shades.y * lit), shades.z) : vec4(paint.rgb, 1.0);
    tint.rgb *= height < 0.0 ? shades.w : 1.0;
}
