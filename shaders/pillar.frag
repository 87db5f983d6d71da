flat in vec4 tint;
in float risen;
out vec4 color;

void main() { color = vec4(tint.rgb * mix(tint.a, 1.0, risen), 1.0); }
