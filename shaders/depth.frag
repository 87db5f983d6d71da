// Turns a layer's depths into those of another depth buffer. Drawn with a depth test, it keeps the nearest.
uniform sampler2D depths;
uniform vec4 scales;  // 1 / depth is x + y * texel; what is written is z + w / depth
in vec2 place;

void main() {
    float closeness = scales.x + scales.y * textureLod(depths, vec2(place.x, 1.0 - place.y), 0.0).r;
    gl_FragDepth = clamp(scales.z + scales.w * closeness, 0.0, 1.0);
}
