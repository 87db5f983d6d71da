#include "glyph.glsl"
uniform float brushes;
flat out vec3 tint;
out vec2 place;

void main() {
    vec2 corner = corner_of(gl_VertexID);
    gl_Position = on_screen(foot_at(corner));
    tint = paint.rgb;
    place = vec2(corner.x * 0.5 + 0.5, (corner.y * 0.5 + 0.5 + mod(round(paint.a * 255.0), brushes)) / brushes);
}
