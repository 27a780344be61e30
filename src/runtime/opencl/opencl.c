/* Finds the OpenCL library at run time, and describes calls that fail. */
#include "opencl/opencl.h"

#include <dlfcn.h>
#ifdef __linux__
#include <link.h>
#include <sys/auxv.h>
#endif

omp2cl_opencl omp2cl_cl;
static char last_failure[96];
static cl_int last_error;

static bool bind_function(void *library, const char *name, void *pointer) {
  void *address = dlsym(library, name);
  memcpy(pointer, &address, sizeof address);
  return address != NULL;
}

static bool bind_functions(void *library) {
  bool complete = true;
#define BIND(result, name, parameters)                                                             \
  complete &= bind_function(library, "cl" #name, &omp2cl_cl.name);
  OPENCL_FUNCTIONS(BIND)
#undef BIND
  return complete;
}

/* A static program can open a driver, which then crashes on its second copy of the C library. */
static bool is_statically_linked(void) {
#ifdef __linux__
  const ElfW(Phdr) *headers = (const ElfW(Phdr) *)getauxval(AT_PHDR);
  for (unsigned long at = 0; at < getauxval(AT_PHNUM); at++)
    if (headers[at].p_type == PT_INTERP) return false;
  return true;
#else
  return false;
#endif
}

const char *omp2cl_load_opencl(void) {
  static const char *const names[] = {"libOpenCL.so.1", "libOpenCL.so",
                                      "/System/Library/Frameworks/OpenCL.framework/OpenCL"};
  if (is_statically_linked()) return "a statically linked program cannot load OpenCL";
  /* Tools such as the `oclgrind` command preload their OpenCL, and a second one would clash. */
  void *program = dlopen(NULL, RTLD_NOW), *library = NULL;
  if (program && bind_functions(program)) return NULL;
  for (int at = 0; !library && at < COUNT_OF(names); at++)
    library = dlopen(names[at], RTLD_NOW | RTLD_LOCAL);
  if (!library) {
    dlerror(); /* The program must not find our error there. */
    return "no OpenCL library is installed";
  }
  return bind_functions(library) ? NULL : "the OpenCL library is older than version 1.2";
}

bool omp2cl_succeeded(cl_int status, const char *function) {
  if (status == CL_SUCCESS) return true;
  last_error = status;
  snprintf(last_failure, sizeof last_failure, "%s failed with error %d", function, (int)status);
  return false;
}

const char *omp2cl_last_failure(void) { return last_failure; }

bool omp2cl_device_lacked_memory(void) { return last_error == CL_MEM_OBJECT_ALLOCATION_FAILURE; }

bool omp2cl_check_allocation(bool succeeded) {
  return omp2cl_succeeded(succeeded ? CL_SUCCESS : ENOMEM, "calloc");
}
