/* A program may wrap or replace `free`, and put its own header before each block. So a block's size
 * is asked only of the library that defines the very function to which the block is going. */
#include "memory/residency.h"

#include <dlfcn.h>
#ifdef __GLIBC__
#include <link.h>
#endif

#ifdef __APPLE__
#define BLOCK_SIZE_FUNCTION "malloc_size"
#else
#define BLOCK_SIZE_FUNCTION "malloc_usable_size"
#endif

static omp2cl_deallocator *library_free; /* Null if no library defines both. */
static size_t (*library_block_size)(void *);

/* The base of the program or library that defines a function, or null. */
static const void *definer_of(const char *name, void *function) {
  Dl_info found;
#ifdef __GLIBC__
  /* In a program that is not position-independent, a function's address may be that of a stub. */
  Dl_info ours;
  void *entry = NULL;
  if (dladdr1(function, &found, &entry, RTLD_DL_SYMENT) && entry &&
      ((const ElfW(Sym) *)entry)->st_shndx == SHN_UNDEF)
    function = dladdr(&library_free, &ours) && ours.dli_fbase == found.dli_fbase
                   ? dlsym(RTLD_NEXT, name)
                   : NULL;
#endif
  return (void)name, function && dladdr(function, &found) ? found.dli_fbase : NULL;
}

static void find_allocator(void) {
  void *release = dlsym(RTLD_DEFAULT, "free"), *size = dlsym(RTLD_DEFAULT, BLOCK_SIZE_FUNCTION);
  omp2cl_deallocator *called, *behind;
  memcpy(&called, &release, sizeof release);
  behind = omp2cl_free_behind(called);
  memcpy(&release, &behind, sizeof release);
  const void *definer = definer_of("free", release);
  if (!definer || definer != definer_of(BLOCK_SIZE_FUNCTION, size)) return;
  library_free = called;
  memcpy(&library_block_size, &size, sizeof size);
}

/* cppcheck-suppress constParameter ; a function type takes no qualifier */
bool omp2cl_extent_of_block(long long block, omp2cl_deallocator *release, omp2cl_range *extent) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, find_allocator);
  if (!library_free || release != library_free) return false;
  *extent = (omp2cl_range){block, block + (long long)library_block_size(pointer_to(block))};
  return true;
}
