/* The macros and helpers that native kernels are written in. Programs get them inside omp2cl.h. */

#define OMP2CL_SSE2
#define OMP2CL_NEON
#define OMP2CL_AVX2 __attribute__((__target__("avx2,fma")))
#define OMP2CL_AVX512_FEATURES __attribute__((__target__("avx512f,avx512vl,avx512bw,avx512dq,fma")))

/* Lanes that are masked off compute what they like, and sums of subscripts wrap on the way. */
#define OMP2CL_UNCHECKED __attribute__((__no_sanitize__("undefined", "float-cast-overflow", "float-divide-by-zero")))
#define OMP2CL_INLINED static __inline__ __attribute__((__always_inline__, __unused__)) OMP2CL_UNCHECKED

/* The wider instruction sets have fused multiply-adds, which a kernel may use only if the program's
 * own code could. An attribute settles that for GCC, and a pragma inside the function for Clang. */
#ifdef __clang__
#define OMP2CL_AVX512 OMP2CL_AVX512_FEATURES __attribute__((__min_vector_width__(512)))
#define OMP2CL_OPTIMISED(...)
#define OMP2CL_EXACT _Pragma("clang fp contract(off)")
#define OMP2CL_RARE_LOOP _Pragma("clang loop unroll(disable) vectorize(disable)")
#define OMP2CL_BLEND(kind, mask, set, clear) __builtin_ia32_select##kind(mask, set, clear)
#else
#define OMP2CL_AVX512 OMP2CL_AVX512_FEATURES
#define OMP2CL_OPTIMISED(...) __attribute__((__optimize__("O2", __VA_ARGS__)))
#define OMP2CL_EXACT
#define OMP2CL_RARE_LOOP
#define OMP2CL_BLEND(kind, mask, set, clear) __builtin_ia32_blendm##kind##_mask(clear, set, mask)
#endif
#define OMP2CL_FUSING
#define OMP2CL_EXACT_KERNEL static OMP2CL_UNCHECKED OMP2CL_OPTIMISED("fp-contract=off")
#define OMP2CL_FUSING_KERNEL static OMP2CL_UNCHECKED OMP2CL_OPTIMISED("fp-contract=fast")
#define OMP2CL_CALLED OMP2CL_EXACT_KERNEL __attribute__((__noinline__, __unused__))

/* Also names the type as it lies at any address, in any object. */
#define OMP2CL_VECTOR(name, lane, bytes) \
  typedef lane name __attribute__((__vector_size__(bytes))); \
  typedef name name##_loose OMP2CL_LOOSE
#define OMP2CL_ALIGNED __attribute__((__aligned__(64)))

/* GCC before version 12 has no shuffle that changes a vector's length. */
#if defined __clang__ || __GNUC__ >= 12
#define OMP2CL_SHUFFLE(arguments, lanes) __builtin_shufflevector arguments
#else
#define OMP2CL_SHUFFLE(arguments, lanes) lanes
#endif

/* A lane of a vector that takes two registers. */
#define OMP2CL_LANE(type, pair, lane) ((type OMP2CL_LOOSE *)&(pair))[lane]
#define OMP2CL_FETCH(at, bytes) __builtin_prefetch((const void *)((__UINTPTR_TYPE__)(at) + (bytes)))

/* Reads the place into `old` and stores `value`, which may read `old`. */
#define OMP2CL_ATOMICALLY(at, old, value) \
  do { \
    __typeof__(old) *const omp2cl_cell = (__typeof__(old) *)(at), omp2cl_next; \
    __atomic_load(omp2cl_cell, &old, __ATOMIC_RELAXED); \
    do omp2cl_next = (value); \
    while (!__atomic_compare_exchange(omp2cl_cell, &old, &omp2cl_next, 1, __ATOMIC_ACQ_REL, __ATOMIC_RELAXED)); \
  } while (0)

#define OMP2CL_EXTREMES(name, type) \
  OMP2CL_INLINED type omp2cl_min_##name(type omp2cl_a, type omp2cl_b) { return omp2cl_a < omp2cl_b ? omp2cl_a : omp2cl_b; } \
  OMP2CL_INLINED type omp2cl_max_##name(type omp2cl_a, type omp2cl_b) { return omp2cl_a > omp2cl_b ? omp2cl_a : omp2cl_b; }
OMP2CL_EXTREMES(int, int)
OMP2CL_EXTREMES(uint, unsigned)
OMP2CL_EXTREMES(long, long long)
OMP2CL_EXTREMES(ulong, unsigned long long)

/* The address of a function of the system's vector math library, or 1 if there is none. */
OMP2CL_API omp2cl_function omp2cl_find_vector_function(const char *name);

/* As that, but 0 for none, and asking only once. */
OMP2CL_INLINED omp2cl_function omp2cl_vector_function(omp2cl_function *omp2cl_cached, const char *omp2cl_name) {
  omp2cl_function omp2cl_it = __atomic_load_n(omp2cl_cached, __ATOMIC_ACQUIRE);
  if (__builtin_expect(!omp2cl_it, 0))
    __atomic_store_n(omp2cl_cached, omp2cl_it = omp2cl_find_vector_function(omp2cl_name), __ATOMIC_RELEASE);
  return omp2cl_it == 1 ? 0 : omp2cl_it;
}
