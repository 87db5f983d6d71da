// Just enough of CUDA to compile its kernels for the host, where their threads run one after another.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <type_traits>
#include <utility>

#define __global__
#define __device__
using std::abs, std::exp2, std::floor, std::max, std::min, std::sqrt;

struct float3 { float x, y, z; };
struct alignas(8) uint2 { unsigned x, y; };
struct alignas(16) uint4 { unsigned x, y, z, w; };
inline float3 make_float3(float x, float y, float z) { return {x, y, z}; }
inline uint2 make_uint2(unsigned x, unsigned y) { return {x, y}; }
inline uint4 make_uint4(unsigned x, unsigned y, unsigned z, unsigned w) { return {x, y, z, w}; }

static uint4 threadIdx, blockIdx, gridDim;

inline unsigned atomicAdd(unsigned* place, unsigned value) { return std::exchange(*place, *place + value); }
inline unsigned atomicMin(unsigned* place, unsigned value) { return std::exchange(*place, min(*place, value)); }
inline int __ffs(unsigned bits) { return __builtin_ffs(bits); }
inline unsigned __float_as_uint(float value) { return __builtin_bit_cast(unsigned, value); }
inline float __uint_as_float(unsigned bits) { return __builtin_bit_cast(float, bits); }

// A letter for each parameter's type, as the compiler sees it.
template <class T> constexpr char letter() {
    if (std::is_pointer_v<T>) return 'p';
    return std::is_same_v<T, unsigned> ? 'u' : std::is_same_v<T, int> ? 'i' : std::is_same_v<T, float> ? 'f' : '?';
}

template <class... T> const char* letters_of(void (*)(T...)) {
    static const char letters[] = {letter<T>()..., 0};
    return letters;
}

// Like cuLaunchKernel, it is given a pointer to each argument. Threads run backwards, since no order is promised.
template <class... T, size_t... At>
void launch_all(void (*kernel)(T...), unsigned groups, unsigned lanes, void** arguments, std::index_sequence<At...>) {
    gridDim = {groups, 1, 1, 0};
    for (blockIdx.x = groups; blockIdx.x--;)
        for (threadIdx.x = lanes; threadIdx.x--;) kernel(*static_cast<T*>(arguments[At])...);
}

template <class... T> void launch_all(void (*kernel)(T...), unsigned groups, unsigned lanes, void** arguments) {
    launch_all(kernel, groups, lanes, arguments, std::index_sequence_for<T...>{});
}

#define EXPORT(kernel) \
    extern "C" const char* letters() { return letters_of(kernel); } \
    extern "C" void launch(unsigned groups, unsigned lanes, void** arguments) { launch_all(kernel, groups, lanes, arguments); }
