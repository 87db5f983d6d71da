#include "glyph.glsl"
uniform float brushes;
uniform vec4 horizon;  // a plane. On a globe, strokes behind it are out of sight
flat out vec3 tint;
out vec2 place;

void main() {
    vec2 corner = corner_of(gl_VertexID);
    gl_Position = dot(horizon, vec4(base, 1.0)) < 0.0 ? vec4(2.0, 2.0, 2.0, 1.0) : on_screen(foot_at(corner));
    tint = paint.rgb;
    place = vec2(corner.x * 0.5 + 0.5, (corner.y * 0.5 + 0.5 + mod(round(paint.a * 255.0), brushes)) / brushes);
}
