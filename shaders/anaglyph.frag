// The left eye's image as grey. Only its red is kept, so a colour with no red must still reach that eye.
uniform sampler2D image;
out vec4 color;

void main() {
    color = vec4(vec3(dot(texelFetch(image, ivec2(gl_FragCoord.xy), 0).rgb, vec3(0.299, 0.587, 0.114))), 1.0);
}
