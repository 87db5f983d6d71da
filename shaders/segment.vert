// One instance of a line with round ends: SEGMENT in kernels/interface.py.
layout(location = 0) in vec3 start;
layout(location = 1) in vec3 stop;
layout(location = 2) in vec4 cuts;
layout(location = 3) in vec4 start_paint;
layout(location = 4) in vec4 stop_paint;
uniform vec3 screen;  // width and height in pixels, and the nearest depth drawn
uniform float half_width;
flat out vec4 ends;
flat out vec4 joins;
out vec4 paint;

void main() {
    vec2 along = stop.xy - start.xy;
    along = dot(along, along) > 1e-8 ? normalize(along) : vec2(1.0, 0.0);
    bool is_start = gl_VertexID == 0 || gl_VertexID == 3;
    vec3 end = is_start ? start : stop;
    vec2 outward = (is_start ? -along : along) + (gl_VertexID < 2 ? 1.0 : -1.0) * vec2(along.y, -along.x);
    vec2 pixel = end.xy + outward * (half_width + 0.5);
    gl_Position = vec4(2.0 * pixel.x / screen.x - 1.0, 1.0 - 2.0 * pixel.y / screen.y, max(1.0 - 2.0 * screen.z * end.z, -1.0), 1.0);
    ends = vec4(start.xy, stop.xy);
    joins = cuts;
    paint = is_start ? start_paint : stop_paint;
}
