// Colour the nearest points, with eye-dome lighting: a pixel darkens by how far its neighbours stand in front.
uniform usampler2D image;  // colour, depth bits
uniform float strength;
uniform int reach;
in vec2 place;
out vec4 color;

float in_front(ivec2 pixel, float depth) {
    uint bits = texelFetch(image, clamp(pixel, ivec2(0), textureSize(image, 0) - 1), 0).y;
    return bits == 0xFFFFFFFFu ? 0.0 : max(depth - uintBitsToFloat(bits), 0.0);
}

void main() {
    ivec2 pixel = ivec2(place * vec2(textureSize(image, 0)));
    uvec2 here = texelFetch(image, pixel, 0).xy;
    if (here.y == 0xFFFFFFFFu) discard;
    float depth = uintBitsToFloat(here.y);
    float hidden = in_front(pixel + ivec2(reach, 0), depth) + in_front(pixel - ivec2(reach, 0), depth)
        + in_front(pixel + ivec2(0, reach), depth) + in_front(pixel - ivec2(0, reach), depth);
    float shade = 0.25 + 0.75 / (1.0 + strength * hidden / depth);
    gl_FragDepth = DEPTH_SCALE / depth;
    color = vec4(unpackUnorm4x8(here.x).rgb * shade, 1.0);
}
