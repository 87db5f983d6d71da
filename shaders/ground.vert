#include "eye.glsl"
layout(location = 0) in vec3 point;
layout(location = 1) in vec3 spot;  // place on the map, and light
out vec3 place;

void main() {
    gl_Position = on_screen(point);
    place = spot;
}
