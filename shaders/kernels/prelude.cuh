// Makes a kernel body a CUDA kernel. prelude.glsl defines the same words for GLSL.
// Compile with --fmad=false. A kernel's last argument only closes the list: pass 0.
typedef unsigned int uint;

#define KERNEL(name) extern "C" __global__ void name(
#define INPUT(slot, type, name) const type* __restrict__ name,
#define OUTPUT(slot, type, name) type* name,
#define PARAMETER(type, name) type name,
// CuPy passes only numbers and pointers in a way that can be checked without a card.
#define VECTOR_PARAMETER(name) float name##_x, float name##_y, float name##_z,
#define VECTOR(name) make_float3(name##_x, name##_y, name##_z)
#define BODY int)
#define HELPER __device__ inline

#define GROUP (blockIdx.y * gridDim.x + blockIdx.x)
#define LANE threadIdx.x
#define ATOMIC_ADD(place, value) atomicAdd(&(place), value)
#define ATOMIC_MIN(place, value) atomicMin(&(place), value)
#define LOWEST_BIT(bits) uint(__ffs(bits) - 1)
#define EXACT

#define float_bits __float_as_uint
#define bits_float __uint_as_float

HELPER float clamp(float value, float low, float high) { return min(max(value, low), high); }
