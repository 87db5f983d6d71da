// Each bin is cut into buckets of equal z-index range. z-index is uniform, so a bucket holds only a few rows.
// `buckets` is the bin's first bucket and how many it has.
HELPER uint bucket_of(uint2 buckets, uint zindex) {
    return buckets.x + min(uint(float(zindex >> 8u) * (float(buckets.y) / 16777216.0f)), buckets.y - 1u);
}
