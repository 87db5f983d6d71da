flat in uvec4 seed, place;
layout(location = 0) out uvec4 kept_seed;
layout(location = 1) out uvec4 kept_place;

void main() {
    kept_seed = seed;
    kept_place = place;
    gl_FragDepth = bits_float(seed.y) * (0.5 / FAR);  // a power of two, so every bit of the depth counts
}
