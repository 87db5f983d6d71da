// A tile's colour, blended into its parent's with distance.
uniform sampler2DArray texels;
in vec4 place;        // texel, share of the parent, light
flat in vec3 layers;  // tile, parent, and which quarter of the parent the tile is
out vec4 color;

vec4 at(vec2 texel, float tile) { return textureLod(texels, vec3((texel + 0.5) / (TILE_CELLS + 1.0), tile), 0.0); }

void main() {
    vec4 fine = at(place.xy, layers.x);
    if (fine.a < 0.5) discard;
    vec2 corner = TILE_CELLS * vec2(mod(layers.z, 2.0), floor(layers.z / 2.0));
    color = vec4(mix(fine.rgb, at((place.xy + corner) / 2.0, layers.y).rgb, place.z) * place.w, 1.0);
}
