// Tone map summed starlight. The curve is logarithmic above `knee`, so lone stars and dense cores both read.
uniform usampler2D image;
uniform float per_unit;  // flux of one integer unit
uniform float knee;
uniform float white;
in vec2 place;
out vec4 color;

void main() {
    vec3 light = vec3(texelFetch(image, ivec2(place * vec2(textureSize(image, 0))), 0).rgb) * per_unit;
    float peak = max(max(light.r, light.g), max(light.b, 1e-12));
    float level = log2(1.0 + peak / knee) / log2(1.0 + white / knee);
    // Keep the hue, and let only the very brightest burn towards white.
    vec3 hue = mix(sqrt(light / peak), vec3(1.0), 0.85 * smoothstep(0.7, 1.3, level));
    color = vec4(hue, 1.0) * min(level, 1.0);
}
