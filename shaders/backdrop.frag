// The Earth behind the data: a unit sphere, or a map in degrees at z = 0. Rays are as in volume.frag.
uniform sampler2D image;
uniform vec3 middle;
uniform vec3 per_u;
uniform vec3 per_v;
uniform vec3 ahead;
uniform vec3 screen;
uniform vec4 bounds;  // west, south, east and north
uniform vec3 sea;
out vec4 color;

void main() {
    vec3 aside = per_u * (gl_FragCoord.x - screen.x) - per_v * (gl_FragCoord.y - screen.y);
    vec3 start = middle + aside, way = ahead + aside;
#if IS_GLOBE
    float nearest = -dot(start, way) / dot(way, way);
    vec3 passing = start + nearest * way;
    float miss = length(passing), edge = length(per_u) * (1.0 + nearest);
    float cover = clamp((1.0 - miss) / edge + 0.5, 0.0, 1.0);
    if (cover <= 0.0 || nearest < -1.0) discard;
    float chord = sqrt(max(1.0 - miss * miss, 0.0));
    vec3 point = passing - chord * normalize(way);
    vec2 place = degrees(vec2(atan(point.y, point.x), asin(clamp(point.z, -1.0, 1.0))));
    float light = 0.55 + 0.45 * chord;
    // Its depth is the middle of the ray's way through, so that what lies under the near side is still seen.
    gl_FragDepth = 1.0 - screen.z / max(1.0 + nearest, screen.z);
#else
    float depth = -start.z / way.z, cover = 1.0, light = 1.0;
    vec2 place = start.xy + depth * way.xy;
    if (!(depth > -1.0) || any(lessThan(place, bounds.xy)) || any(greaterThan(place, bounds.zw))) discard;
    gl_FragDepth = 1.0;
#endif
#if HAS_IMAGE
    vec3 paint = 0.03 + 0.8 * textureLod(image, vec2(place.x / 360.0 + 0.5, clamp(0.5 - place.y / 180.0, 0.001, 0.999)), 0.0).rgb;
#else
    vec3 paint = sea;
#endif
    color = vec4(paint * light, 1.0) * cover;
}
