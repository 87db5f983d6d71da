uniform vec3 size;
uniform vec4 paint;
in float across;
out vec4 color;

void main() { color = vec4(paint.rgb, 1.0) * paint.a * clamp(0.5 * (size.z + 1.0) - abs(across), 0.0, 1.0); }
