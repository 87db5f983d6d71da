// The camera. A point is measured from its target, in units of its distance.
uniform vec4 row_u;
uniform vec4 row_v;
uniform vec4 row_w;
uniform vec3 screen;  // width and height in pixels, and the nearest depth drawn

// From (u * depth, v * depth, depth).
vec4 clipped(vec3 seen) {
    return vec4(2.0 * seen.x / screen.x - seen.z, seen.z - 2.0 * seen.y / screen.y, seen.z - 2.0 * screen.z, seen.z);
}

vec4 on_screen(vec3 point) { return clipped(vec4(point, 1.0) * mat3x4(row_u, row_v, row_w)); }
