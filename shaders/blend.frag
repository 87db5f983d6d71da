// Mix one image into another.
uniform sampler2D image;
uniform float share;
out vec4 color;

void main() { color = vec4(texelFetch(image, ivec2(gl_FragCoord.xy), 0).rgb, 1.0) * share; }
