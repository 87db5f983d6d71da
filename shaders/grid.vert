// One instance of a line between two pixels, as a quadrilateral with room for its soft edges.
layout(location = 0) in vec2 start;
layout(location = 1) in vec2 stop;
uniform vec3 size;  // of the image, and then the line's width
out float across;

void main() {
    vec2 along = (stop - start) / max(length(stop - start), 1e-6);
    across = (gl_VertexID % 2 == 0 ? -0.5 : 0.5) * (size.z + 1.0);
    vec2 pixel = (gl_VertexID < 2 ? start : stop) + across * vec2(-along.y, along.x);
    gl_Position = vec4((2.0 * pixel / size.xy - 1.0) * vec2(1.0, -1.0), 0.0, 1.0);
}
