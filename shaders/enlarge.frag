// A smaller image and its depth, stretched smoothly over a background.
uniform sampler2D image;
uniform sampler2D depths;
uniform vec4 background;
in vec2 place;
out vec4 color;

void main() {
    vec2 at = vec2(place.x, 1.0 - place.y);
    vec4 paint = textureLod(image, at, 0.0);
    color = paint + background * (1.0 - paint.a);
    gl_FragDepth = textureLod(depths, at, 0.0).r;
}
