// Its twin is kernels/cpu/segments.py.
flat in vec4 ends;
flat in vec4 joins;
in vec4 paint;
uniform vec3 screen;
uniform float half_width;
uniform vec3 covers;  // only pixels whose cover is from x up to y are drawn
out vec4 color;

void main() {
    vec2 pixel = vec2(gl_FragCoord.x, screen.y - gl_FragCoord.y);
    vec2 offset = pixel - ends.xy, along = ends.zw - ends.xy;
    float share = clamp(dot(offset, along) / max(dot(along, along), 1e-8), 0.0, 1.0);
    float cover = clamp(half_width + 0.5 - length(offset - share * along), 0.0, min(1.0, 2.0 * half_width)) * paint.a;
    bool is_neighbours = dot(offset, joins.xy) < 0.0 || dot(pixel - ends.zw, joins.zw) > 0.0;
    if (cover <= covers.x || cover > covers.y || (is_neighbours && cover < 1.0)) discard;
    color = vec4(paint.rgb, 1.0) * cover;
}
