/* Asks the processor for its vector instructions, and the system for its vector math library. */
#include "native/processor.h"

#include <dlfcn.h>

#ifdef __x86_64__
#include <cpuid.h>

static omp2cl_instruction_set detect_instruction_set(void) {
  enum { YMM_STATE = 0x06, ZMM_STATE = 0xe6 };
  const unsigned basics = bit_OSXSAVE | bit_AVX | bit_FMA;
  const unsigned avx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
  unsigned a = 0, b = 0, c = 0, d = 0, saved = 0;
  if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basics) != basics) return OMP2CL_FOR_SSE2;
  /* The operating system must also save the wider registers. */
  __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if ((saved & YMM_STATE) != YMM_STATE || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2))
    return OMP2CL_FOR_SSE2;
  return (saved & ZMM_STATE) == ZMM_STATE && (b & avx512) == avx512 ? OMP2CL_FOR_AVX512 : OMP2CL_FOR_AVX2;
}

#else

static omp2cl_instruction_set detect_instruction_set(void) { return OMP2CL_FOR_NEON; }

#endif

omp2cl_instruction_set omp2cl_widest_instruction_set(void) {
  static int known = -1;
  int set = __atomic_load_n(&known, __ATOMIC_RELAXED);
  if (set < 0) __atomic_store_n(&known, set = (int)detect_instruction_set(), __ATOMIC_RELAXED);
  return (omp2cl_instruction_set)set;
}

static void *vector_library;

static void open_vector_library(void) {
  vector_library = dlopen("libmvec.so.1", RTLD_LAZY | RTLD_LOCAL);
  if (!vector_library) dlerror(); /* The program's next dlerror must not report this. */
}

omp2cl_function omp2cl_find_vector_function(const char *name) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, open_vector_library);
  const void *found = vector_library ? dlsym(vector_library, name) : NULL;
  if (vector_library && !found) dlerror();
  return found ? (omp2cl_function)found : 1;
}
