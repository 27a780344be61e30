/* Asks whoever knows the objects: AddressSanitizer, the allocator shim, or the symbol table. */
#include "objects/objects.h"

#include <dlfcn.h>

/* The shim overrides these three where it is linked. */
/* cppcheck-suppress constParameter ; the shim's writes there */
__attribute__((weak)) int omp2cl_recorded_block(long long address, long long *ends) {
  return (void)address, (void)ends, OMP2CL_UNKNOWN_BLOCK;
}

__attribute__((weak)) void omp2cl_watch_blocks(void) {}

__attribute__((weak)) omp2cl_deallocator *omp2cl_free_behind(omp2cl_deallocator *release) {
  return release;
}

static const char *(*sanitizer_locate)(void *address, char *name, size_t room, void **start,
                                       size_t *size);
static int (*sanitizer_is_poisoned)(const volatile void *address);

static void find_sanitizer(void) {
  void *locate = dlsym(RTLD_DEFAULT, "__asan_locate_address");
  void *is_poisoned = dlsym(RTLD_DEFAULT, "__asan_address_is_poisoned");
  if (!locate || !is_poisoned) {
    dlerror(); /* The failure is not the program's to see. */
    return;
  }
  memcpy(&sanitizer_locate, &locate, sizeof locate);
  memcpy(&sanitizer_is_poisoned, &is_poisoned, sizeof is_poisoned);
}

/* The sanitizer names the nearest block, even a freed one. */
static omp2cl_range sanitized_object_at(long long address) {
  void *start = NULL;
  size_t size = 0;
  char name[8];
  const char *kind = sanitizer_locate(pointer_to(address), name, sizeof name, &start, &size);
  omp2cl_range block = {(intptr_t)start, (intptr_t)start + (long long)size};
  bool is_inside = (!strcmp(kind, "heap") || !strcmp(kind, "global")) && block.low <= address &&
                   address < block.high && !sanitizer_is_poisoned(pointer_to(address));
  return is_inside ? block : (omp2cl_range){0, 0};
}

omp2cl_object omp2cl_find_object(long long address) {
  long long ends[2] = {0, 0};
  omp2cl_watch_blocks();
  int known = omp2cl_recorded_block(address, ends);
  if (known != OMP2CL_UNKNOWN_BLOCK)
    return (omp2cl_object){{ends[0], ends[1]}, known == OMP2CL_LIVE_BLOCK};
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, find_sanitizer);
  omp2cl_range extent = sanitizer_locate ? sanitized_object_at(address) : omp2cl_variable_at(address);
  return (omp2cl_object){extent, extent.low < extent.high};
}
