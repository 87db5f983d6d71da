// Just enough of CUDA to compile its kernels for the host, where their threads run one after another.
// With ON_THREADS, they run at once, in a program of their own.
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

static thread_local uint4 threadIdx, blockIdx, gridDim;

// Relaxed, as CUDA's are, so that they order nothing else.
inline unsigned atomicAdd(unsigned* place, unsigned value) { return __atomic_fetch_add(place, value, __ATOMIC_RELAXED); }
inline unsigned atomicMin(unsigned* place, unsigned value) {
    unsigned old = __atomic_load_n(place, __ATOMIC_RELAXED);
    while (!__atomic_compare_exchange_n(place, &old, min(old, value), true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
    return old;
}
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

#ifdef ON_THREADS
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

// The next argument on standard input: its size, then its bytes.
template <class T> T read_argument() {
    size_t size;
    if (!fread(&size, 8, 1, stdin)) abort();
    void* bytes = malloc(size);
    if (fread(bytes, 1, size, stdin) != size) abort();
    if constexpr (std::is_pointer_v<T>) return static_cast<T>(bytes);
    else return *static_cast<T*>(bytes);
}

// Neighbouring lanes, and the same lane of neighbouring groups, go to different threads.
template <class... T> void replay(void (*kernel)(T...), unsigned groups, unsigned lanes) {
    constexpr unsigned count = 7;
    std::tuple<T...> arguments{read_argument<T>()...};
    std::vector<std::thread> threads;
    for (unsigned first = 0; first < count; first++)
        threads.emplace_back([=] {
            for (unsigned at = first; at < groups * lanes; at += count) {
                gridDim.x = groups, blockIdx.x = at / lanes, threadIdx.x = at % lanes;
                std::apply(kernel, arguments);
            }
        });
    for (auto& thread : threads) thread.join();
}

#define REPLAY(kernel) int main(int, char** given) { replay(kernel, atoi(given[1]), atoi(given[2])); }
#endif

#define EXPORT(kernel) \
    extern "C" const char* letters() { return letters_of(kernel); } \
    extern "C" void launch(unsigned groups, unsigned lanes, void** arguments) { launch_all(kernel, groups, lanes, arguments); }
