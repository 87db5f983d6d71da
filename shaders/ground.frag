uniform sampler2D map;
uniform float opacity;
uniform float brightness;
in vec3 place;
out vec4 color;

void main() { color = vec4(texture(map, place.xy).rgb * place.z * brightness, 1.0) * opacity; }
