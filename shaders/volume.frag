// One ray through a volume, in the unit cube that its texture fills. layers/volume/marching.py sets it up.
uniform sampler3D codes;
uniform sampler2D colors;
uniform vec3 middle;     // the camera's target
uniform vec3 per_u;      // the step for a pixel across, at the target's depth
uniform vec3 per_v;
uniform vec3 ahead;      // from the eye to the target
uniform vec3 screen;     // the line of sight's pixel, and the nearest depth kept
uniform vec3 cells;      // samples along each side
uniform vec3 thickness;  // optical depth along each side, at an opacity of 1
uniform vec3 table;      // the code at the start of `colors`, 1 over its span, and the code below which is missing
uniform vec4 cut;
uniform vec4 planes[PLANES];
out vec4 color;

vec4 paint_of(float code) { return textureLod(colors, vec2((code - table.x) * table.y, 0.5), 0.0); }

void main() {
    // Measured from the target's depth, which keeps its precision for a camera that stands far back.
    vec3 aside = per_u * (gl_FragCoord.x - screen.x) - per_v * (gl_FragCoord.y - screen.y);
    vec3 start = middle + aside, way = ahead + aside;
    float enter = screen.z - 1.0, leave = 1e30;
    for (int i = 0; i < PLANES; i++) {
        float height = dot(planes[i], vec4(start, 1.0)), rate = dot(planes[i].xyz, way);
        float crossing = -height / (abs(rate) < 1e-20 ? 1e-20 : rate);
        if (rate >= 0.0) enter = max(enter, crossing); else leave = min(leave, crossing);
    }
    if (enter >= leave) discard;
    float depth = 0.0;
#if IS_SLICE
    depth = -dot(cut, vec4(start, 1.0)) / dot(cut.xyz, way);
    float code = textureLod(codes, start + depth * way, 0.0).r;
    if (!(depth >= enter && depth <= leave) || code < table.z) discard;
    color = vec4(paint_of(code).rgb, 1.0);
#else
    int count = int(clamp(ceil(length(way * cells) * (leave - enter)), 1.0, 8192.0));
    float step = (leave - enter) / float(count);
    float at = enter + 0.5 * step;
#if IS_MAXIMUM
    float most = 0.0;
    for (int i = 0; i < count; i++, at += step) {
        float code = textureLod(codes, start + at * way, 0.0).r;
        depth = code > most ? at : depth;
        most = max(most, code);
    }
    float alpha = most < table.z ? 0.0 : clamp(8.0 * (most - table.x) * table.y, 0.0, 1.0);
    color = vec4(paint_of(most).rgb, 1.0) * alpha;
#else
    float per_step = -1.442695 * length(way * thickness) * step;
    color = vec4(0.0);
    for (int i = 0; i < count && color.a < 0.99; i++, at += step) {
        float code = textureLod(codes, start + at * way, 0.0).r;
        vec4 paint = paint_of(code);
        float added = code < table.z ? 0.0 : (1.0 - exp2(per_step * paint.a)) * (1.0 - color.a);
        color += vec4(paint.rgb, 1.0) * added;
        depth += at * added;
    }
    depth /= max(color.a, 1e-9);
#endif
    if (color.a < 0.002) discard;
#endif
    gl_FragDepth = 1.0 - screen.z / (1.0 + depth);
}
