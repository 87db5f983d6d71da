// How a star spreads its light, for the kernel and for the vertex back end.
#include "kernels/light.h"

// A star's flux before sampling is made up for. See Starlight in kernels/interface.py.
HELPER float flux_of(uint color, uint zindex, float falloff, float exposure, float horizon, float shimmer) {
    float flux = exp2((float(color >> 24u) - 128.0f) / 8.0f) * exposure;
    if (horizon == 0.0f) return flux * clamp(falloff, DIMMEST, BRIGHTEST);
    float age = horizon * falloff / (float(zindex) + 1.0f);
    if (shimmer >= 0.0f && age < 2.0f) {
        float phase = shimmer + float(zindex & 255u) / 256.0f;
        flux *= 0.25f + 3.0f * squared(2.0f * (phase - floor(phase)) - 1.0f);
    }
    return flux * clamp(2.0f * (age - 1.0f), 0.0f, 1.0f) * sqrt(min(age, OLDEST) * sqrt(min(age, OLDEST)));
}

// As `tent`, between the three nearest: a quadratic B-spline.
HELPER float spline(float gap) {
    return abs(gap) < 0.5f ? 0.75f - squared(gap) : 0.5f * squared(max(1.5f - abs(gap), 0.0f));
}

// A sharp core with faint wings, which end at `radius`.
HELPER float wide_glow(float square, float spread, float halo, float radius) {
    float core = 1.0f / (squared(spread) + 2.0f * square);
    return core * (0.8f * squared(spread) * core + halo) * squared(max(1.0f - square / squared(radius), 0.0f));
}

HELPER float glow_radius(float flux, float spread, float wide_flux, uint margin) {
    return min(1.3f * spread + 0.6f * sqrt(flux * GLOW_FLUX / wide_flux), float(margin));
}

// How many pixels to each side the star lights.
HELPER int reach_of(float flux, float radius, float wide_flux, uint is_smooth) {
    return flux <= GLOW_FLUX ? int(is_smooth) : flux <= wide_flux ? 1 : int(radius + 0.5f);
}

// The share of the star's light for a pixel whose centre is this far from it.
HELPER float share_of(float across, float down, int reach, float flux, float wide_flux, float spread, float halo, float radius) {
    if (reach == 0) return 1.0f;
    if (flux <= GLOW_FLUX) return tent(across) * tent(down);
    if (flux <= wide_flux) return spline(across) * spline(down);
    return wide_glow(squared(across) + squared(down), spread, halo, radius);
}

// Added before rounding down, so that many faint stars keep their light on average.
HELPER float dither_of(uint zindex) { return float(zindex & 255u) / 256.0f; }
