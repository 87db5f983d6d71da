// A rectangle in the room, from the clip coordinates of its bottom left corner and of its two sides.
uniform vec4 corner, across, upwards;
out vec2 at;

void main() {
    at = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    gl_Position = corner + at.x * across + at.y * upwards;
}
