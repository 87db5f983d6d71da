// Shared by the kernels that add light. Each has a buffer called `light`, with four sums for each pixel.
#include "kernels/common.h"

HELPER float squared(float value) { return value * value; }

HELPER float channel(uint color, uint shift) { return squared(float((color >> shift) & 255u) / 255.0f); }

HELPER float3 tint_of(uint color) { return make_float3(channel(color, 0u), channel(color, 8u), channel(color, 16u)); }

// (distance / depth)^2 on the face of a panorama, and otherwise 1. See Starlight in kernels/interface.py.
HELPER float secant_squared(float3 at, float3 lens, uint margin) {
    return 1.0f + squared((at.x - float(margin) - lens.x) * lens.z) + squared((at.y - float(margin) - lens.y) * lens.z);
}

// What a pixel's sum number `which` gets of one unit of light. The fourth sum gives the depth of the light.
HELPER float part_of(float3 tint, float depth, uint which) {
    if (which == 3u) return (tint.x + tint.y + tint.z) / (3.0f * (1.0f + depth));
    return which == 0u ? tint.x : which == 1u ? tint.y : tint.z;
}

// The share of a pixel whose centre is this far from the light, when it is shared between the two nearest.
HELPER float tent(float gap) { return max(1.0f - abs(gap), 0.0f); }

// The whole units of light that a row adds.
HELPER float amount_of(float flux, float gain, float units, float secant2) {
    return min(flux * abs(gain) * units * secant2 * sqrt(secant2), MOST_LIGHT);
}

HELPER float cell_flux(uint flux_bits, float exposure, float depth, float secant2) {
    return bits_float(flux_bits) * exposure * clamp(1.0f / (squared(depth) * secant2), DIMMEST, BRIGHTEST);
}

// The finest level of the haze whose pixels are larger than the cell, from the float's exponent.
HELPER uint level_of(uint color, float focal, float depth) {
    float pixels = exp2((float(color >> 24u) - float(UNIT_CELL)) / 8.0f) * focal / depth;
    return (float_bits(clamp(pixels, 1.0f, float(1u << (HAZE_LEVELS - 1u)))) >> 23u) - 127u;
}

// A coordinate of the canvas, in pixels of a level.
HELPER float on_level(float at, uint margin, uint level) {
    return (at - float(margin)) / float(2u << level) + (float(HAZE_BORDER) - 0.5f);
}
