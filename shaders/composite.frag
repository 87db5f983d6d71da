// Layers, each with its own depth, over a background. Every layer is dimmed by those in front of it.
#if IS_ARRAY
uniform sampler2DArray images, depths;
#define TEXEL(textures, layer, at) textureLod(textures, vec3(at, layer), 0.0)
#else
uniform sampler2D images[LAYERS], depths[LAYERS];
#define TEXEL(textures, layer, at) textureLod(textures[layer], at, 0.0)
#endif
uniform vec4 layers[LAYERS];  // 1 / depth is x + y * texel; z is the opacity; w is 1 for light that must become ink
uniform vec4 background;
in vec2 place;
out vec4 color;

void main() {
    vec2 at = vec2(place.x, 1.0 - place.y);
    vec4 paints[LAYERS];
    float closeness[LAYERS];
    for (int i = 0; i < LAYERS; i++) {
        paints[i] = TEXEL(images, i, at) * layers[i].z;
        if (layers[i].w > 0.0 && paints[i].a > 0.0) {
            // The hue stays, and what was white becomes nearly black.
            vec3 hue = paints[i].rgb / paints[i].a;
            float whiteness = min(hue.r, min(hue.g, hue.b));
            paints[i].a = pow(paints[i].a, 0.8);
            paints[i].rgb = 0.8 * (hue - 0.9 * whiteness) * paints[i].a;
        }
        closeness[i] = layers[i].x + layers[i].y * TEXEL(depths, i, at).r;
    }
    color = vec4(0.0);
    float left = 1.0;
    for (int i = 0; i < LAYERS; i++) {
        float seen = 1.0;
        for (int j = 0; j < LAYERS; j++) {
            bool in_front = j > i ? closeness[j] >= closeness[i] : closeness[j] > closeness[i];
            if (j != i && in_front) seen *= 1.0 - paints[j].a;
        }
        color += paints[i] * seen;
        left *= 1.0 - paints[i].a;
    }
    color += background * left;
}
