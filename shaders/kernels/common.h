// Shared by the kernel bodies. The upper-case constants come from kernels/interface.py.
#define THREAD (GROUP * uint(GROUP_SIZE) + LANE)

// The same fields as DRAW in kernels/interface.py.
struct Draw {
    uint block, count, leaf, zindex_low, zindex_high, first, stop;
    float gain, offset_u, offset_v, offset_w;
    uint padding;
};

HELPER float along(float3 row, uint4 point, float offset) {
    EXACT float sum = row.x * bits_float(point.x) + row.y * bits_float(point.y) + row.z * bits_float(point.z) + offset;
    return sum;
}

// (u, v, depth) of a point: u and v in pixels of a canvas that has `margin` more on every side than the image.
HELPER float3 project(uint4 point, Draw draw, float3 row_u, float3 row_v, float3 row_w, uint margin) {
    float depth = along(row_w, point, draw.offset_w);
    EXACT float inverse = 1.0f / depth;
    EXACT float u = along(row_u, point, draw.offset_u) * inverse + float(margin);
    EXACT float v = along(row_v, point, draw.offset_v) * inverse + float(margin);
    return make_float3(u, v, depth);
}

HELPER bool on_canvas(float3 at, uint width, uint height) {
    return at.z >= NEAR && at.z < FAR && at.x >= 0.0f && at.x < float(width) && at.y >= 0.0f && at.y < float(height);
}

// Where a block's rows start in the page that holds it.
HELPER uint first_slot(Draw draw, uint page_blocks) { return (draw.block % page_blocks) * BLOCK; }

// The same fields as DISC in kernels/interface.py.
struct Disc {
    float radius, stand_in;
    uint zindex_high;
};

// A float's bits are nearly its logarithm: 2^23 steps to an octave.
// The high byte of a point's colour makes it smaller.
HELPER float least_of(float least_radius, uint color) {
    EXACT float least = least_radius * (1.0f - float(color >> 24u) * 0.00390625f);
    return least;
}

HELPER uint byte_of(uint color, uint which) { return (color >> (8u * which)) & 255u; }
