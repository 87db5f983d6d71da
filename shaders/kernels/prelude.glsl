// Makes a kernel body a GLSL compute shader. prelude.cuh defines the same words for CUDA.
#ifdef GROUP_SIZE  // other stages borrow the kernels' helpers
layout(local_size_x = GROUP_SIZE) in;
#endif

#define KERNEL(name)
#define INPUT(slot, type, name) layout(std430, binding = slot) readonly buffer name##_block { type name[]; };
#define OUTPUT(slot, type, name) layout(std430, binding = slot) buffer name##_block { type name[]; };
#define PARAMETER(type, name) uniform type name;
#define VECTOR_PARAMETER(name) uniform vec3 name;
#define VECTOR(name) name
#define BODY void main()
#define HELPER

#define GROUP (gl_WorkGroupID.y * gl_NumWorkGroups.x + gl_WorkGroupID.x)
#define LANE gl_LocalInvocationID.x
#define ATOMIC_ADD(place, value) atomicAdd(place, value)
#define ATOMIC_MIN(place, value) atomicMin(place, value)
#define LOWEST_BIT(bits) uint(findLSB(bits))

// No fused multiply-add, so that every back end puts a point on the same pixel.
#define EXACT precise

#define float3 vec3
#define uint2 uvec2
#define uint4 uvec4
#define make_float3 vec3
#define make_uint2 uvec2
#define make_uint4 uvec4
#define float_bits floatBitsToUint
#define bits_float uintBitsToFloat
