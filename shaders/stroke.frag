uniform sampler2D brush;  // red: light on the ridges of paint; alpha: cover
uniform float lighting;
flat in vec3 tint;
in vec2 place;
out vec4 color;

void main() {
    vec4 paint = texture(brush, place);
    color = vec4(tint * mix(1.0, paint.r, lighting), 1.0) * paint.a;
}
