// A number below `count` that depends on nothing else, so that slices and back ends agree.
HELPER uint drawn(uint row, uint turn, uint seed, uint count) {
    uint bits = row * 0x9E3779B9u + turn * 0x85EBCA6Bu + seed * 0xC2B2AE35u;
    bits = (bits ^ (bits >> 16u)) * 0x7FEB352Du;
    bits = (bits ^ (bits >> 15u)) * 0x846CA68Bu;
    bits ^= bits >> 16u;
    // The high word of bits * count, from their halves.
    uint low = (bits >> 16u) * (count & 0xFFFFu) + ((bits & 0xFFFFu) * (count & 0xFFFFu) >> 16u);
    uint middle = (bits & 0xFFFFu) * (count >> 16u) + (low & 0xFFFFu);
    return (bits >> 16u) * (count >> 16u) + (low >> 16u) + (middle >> 16u);
}
