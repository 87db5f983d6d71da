// Show the image that kernels/cpu/pillars.py drew, at its depths.
uniform usampler2D image;  // colour under shade, 1 / depth
uniform float near;
uniform float lighting;
in vec2 place;
out vec4 color;

void main() {
    uvec2 here = texelFetch(image, ivec2(place * vec2(textureSize(image, 0))), 0).xy;
    vec4 paint = unpackUnorm4x8(here.x);
    color = vec4(paint.rgb * mix(1.0, paint.a, lighting), 1.0);
    gl_FragDepth = 1.0 - near * uintBitsToFloat(here.y);
}
