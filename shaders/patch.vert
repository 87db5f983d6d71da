// TERRAIN_VERTEX in kernels/interface.py.
#include "eye.glsl"
layout(location = 0) in vec3 point;
layout(location = 1) in vec4 spot;
layout(location = 2) in vec3 tiles;
out vec4 place;
flat out vec3 layers;

void main() {
    gl_Position = on_screen(point);
    place = spot;
    layers = tiles;
}
