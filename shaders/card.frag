// A picture with premultiplied alpha, a plain colour, or a colour that leaves the middle clear.
uniform sampler2D picture;
uniform vec4 paint;
uniform vec4 form;  // x is 1 for the picture; y and z are the middle of a vignette, and w is 1 for one
in vec2 at;
out vec4 color;

void main() {
    color = form.x > 0.0 ? texture(picture, at) : paint;
    if (form.w > 0.0) color *= smoothstep(0.2, 0.42, distance(at, form.yz));
    if (color.a == 0.0) discard;
}
