// Both sides of a face are lit, since files disagree on which is the front.
in vec3 normal;
in vec3 to_viewer;
in vec3 tint;
in vec2 at;
uniform sampler2D picture;
uniform vec3 lamp;
out vec4 color;

void main() {
    vec3 paint = tint;
#if IS_TEXTURED
    vec4 texel = texture(picture, at);
#if HAS_HOLES
    if (texel.a < 0.5) discard;
#endif
    paint = texel.rgb;
#elif IS_RAMP
    if (at.y < 0.001) paint = texelFetch(picture, ivec2(clamp(at.x * 256.0, 0.0, 255.0), 0), 0).rgb;
#endif
#if IS_LIT
    vec3 back = normalize(to_viewer);
#if IS_FLAT
    vec3 facing = normalize(cross(dFdx(to_viewer), dFdy(to_viewer)));
#else
    vec3 facing = normalize(normal);
#endif
    float head_on = dot(facing, back);
    facing *= head_on < -0.15 ? -1.0 : 1.0;
    float gloss = max(dot(facing, normalize(lamp + back)), 0.0);
    gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss;
    float light = 0.2 + 0.62 * max(dot(facing, lamp), 0.0) + 0.22 * abs(head_on);
#if IS_TEXTURED
    light = 0.3 + 0.85 * light;  // a picture has shadows of its own
#endif
    paint = paint * light + 0.1 * gloss;
#endif
    color = vec4(paint, 1.0);
}
