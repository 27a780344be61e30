/* Whether the machine could have a GPU or another accelerator. Asking OpenCL would load every driver,
 * which takes longer than many programs run. */
#include "device/device.h"

static bool might_have_accelerator(void) {
#ifdef __linux__
  /* NVIDIA, AMD, any driver of the kernel's graphics or accelerator class, WSL, Mali, Adreno, Vivante
   * and Jetson. */
  static const char *const nodes[] = {"/dev/nvidiactl", "/dev/kfd",   "/dev/dri",      "/dev/accel",
                                      "/dev/dxg",       "/dev/mali0", "/dev/kgsl-3d0", "/dev/galcore",
                                      "/dev/nvmap",     "/proc/driver/nvidia"};
  /* A layer may present a device that is elsewhere. */
  bool found = getenv("OPENCL_LAYERS");
  for (int at = 0; !found && at < COUNT_OF(nodes); at++) found = !access(nodes[at], F_OK);
  return found;
#else
  return true;
#endif
}

bool omp2cl_may_have_accelerator(void) {
  static int known = -1;
  int answer = __atomic_load_n(&known, __ATOMIC_RELAXED);
  if (answer < 0) {
    int saved_errno = errno;
    __atomic_store_n(&known, answer = might_have_accelerator(), __ATOMIC_RELAXED);
    errno = saved_errno;
  }
  return answer;
}
