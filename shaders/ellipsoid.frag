// Cast the pixel's ray at the unit sphere, in the space where the ellipsoid is one.
uniform vec3 screen;
uniform float lighting;
flat in mat3 to_ray;
flat in mat3 to_normal;
flat in vec3 centre;
flat in vec4 tint;
out vec4 color;

void main() {
    vec3 ray = to_ray * vec3(gl_FragCoord.x, screen.y - gl_FragCoord.y, 1.0);
    vec3 miss = cross(ray, centre);
    float room = dot(ray, ray) - dot(miss, miss);
    float depth = (dot(ray, centre) - sqrt(max(room, 0.0))) / dot(ray, ray);
    if (room <= 0.0 || depth <= 0.0) discard;
    vec3 normal = normalize((ray * depth - centre) * to_normal);
    float lit = min(0.2 + 0.16 * normal.z + 0.66 * max(dot(normal, vec3(-0.45, 0.6, 0.66)), 0.0), 1.0);
    float shine = pow(max(dot(normal, vec3(-0.247, 0.329, 0.911)), 1e-3), 32.0);
    color = vec4(mix(tint.rgb, mix(tint.rgb * lit, vec3(1.0), 0.35 * shine), lighting), 1.0) * tint.a;
    gl_FragDepth = 1.0 - screen.z / depth;
}
