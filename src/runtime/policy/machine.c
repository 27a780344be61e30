/* Describes the device for the predictor: a short calibration, cached for each set of environment
 * variables, so that later runs can judge the device without loading OpenCL. */
#include "policy/machine.h"

#include <strings.h>

enum { PROBE_BYTES = 16 << 20, LINK_PROBE_BYTES = 1 << 20, PROBE_GROUP = 64, PROBE_STEPS = 256 };

static const omp2cl_machine unknown_machine = {.shared_memory = true,
                                               .units = 16,
                                               .start_seconds = 0.12,
                                               .launch_seconds = 45e-6,
                                               .link_rate = 8e9,
                                               .memory_rate = 100e9,
                                               .compute_rate = 1e12};
static omp2cl_machine known_machine;
static char machine_file[48];

uint64_t omp2cl_environment_hash(void) {
  static const char *const names[] = {"OMP2CL_DEVICE", "OCL_ICD_VENDORS", "OCL_ICD_FILENAMES",
                                      "OPENCL_LAYERS", "CUDA_VISIBLE_DEVICES"};
  char host[256] = ""; /* The nodes of a cluster share one home directory. */
  if (gethostname(host, sizeof host - 1) != 0) host[0] = 0;
  uint64_t hash = omp2cl_hash(HASH_START, host, strlen(host) + 1);
  for (int k = 0; k < COUNT_OF(names); k++) {
    const char *value = getenv(names[k]);
    hash = value ? omp2cl_hash(hash, value, strlen(value) + 1) : omp2cl_hash(hash, "", 1);
  }
  return hash;
}

const omp2cl_machine *omp2cl_get_machine(void) {
  if (machine_file[0]) return &known_machine;
  snprintf(machine_file, sizeof machine_file, "machine-1-%016llx",
           (unsigned long long)omp2cl_environment_hash());
  size_t size = 0;
  void *stored = omp2cl_cache_read(machine_file, &size);
  const char *wanted = omp2cl_get_settings()->device;
  known_machine = unknown_machine;
  known_machine.is_cpu = wanted && strcasecmp(wanted, "gpu");
  if (known_machine.is_cpu) known_machine.units = 0; /* As many as the host has. */
  if (stored && size == sizeof known_machine) memcpy(&known_machine, stored, size);
  free(stored);
  return &known_machine;
}

const omp2cl_variant *omp2cl_likely_variant(const omp2cl_loop *loop) {
  omp2cl_target other = omp2cl_get_machine()->is_cpu ? OMP2CL_GPU_DEVICE : OMP2CL_CPU_DEVICE;
  for (int k = 0; k < loop->variant_count; k++)
    if (loop->variants[k].target != other) return &loop->variants[k];
  return NULL;
}

/* The mark goes by the kernels' text, so that it holds across builds and thread counts. */
static void name_compiled_mark(const omp2cl_loop *loop, char *name, size_t room) {
  const omp2cl_variant *variant = omp2cl_likely_variant(loop);
  uint64_t hash = omp2cl_hash(omp2cl_get_machine()->identity, loop->id, strlen(loop->id));
  for (int k = 0; variant && k < variant->line_count; k++)
    hash = omp2cl_hash(hash, variant->lines[k], strlen(variant->lines[k]));
  snprintf(name, room, "compiled-%016llx", (unsigned long long)hash);
}

bool omp2cl_was_compiled(const omp2cl_loop *loop) {
  char name[32], path[4096];
  if (omp2cl_get_machine()->identity == 0) return false;
  name_compiled_mark(loop, name, sizeof name);
  return omp2cl_cache_path(name, path, sizeof path) && access(path, F_OK) == 0;
}

void omp2cl_note_compiled(const omp2cl_loop *loop) {
  char name[32];
  name_compiled_mark(loop, name, sizeof name);
  omp2cl_cache_write(name, "", 0);
}

static void measure_link(void) {
  omp2cl_buffer_handle buffer = omp2cl_create_buffer(LINK_PROBE_BYTES, NULL);
  if (!buffer) return;
  void *bytes = memset(omp2cl_allocate(LINK_PROBE_BYTES, 1), 1, LINK_PROBE_BYTES);
  double best = 0;
  /* One round will do if it bears out the rate that is known. */
  for (int round = 0; round < 3 && best < 0.8 * known_machine.link_rate; round++) {
    double start = omp2cl_now();
    if (!omp2cl_write_buffer(buffer, 0, LINK_PROBE_BYTES, bytes)) break;
    best = most(best, LINK_PROBE_BYTES / most(omp2cl_now() - start, 1e-6));
  }
  if (best > 0) known_machine.link_rate = best;
  free(bytes);
  omp2cl_release_buffer(buffer);
}

bool omp2cl_identify_device(void) {
  static bool identified;
  bool was_running = omp2cl_running_device() != NULL;
  double start = omp2cl_now();
  const omp2cl_device *device = omp2cl_start_device();
  if (!device || identified) return device != NULL;
  identified = true;
  double seconds = omp2cl_now() - start;
  uint64_t identity = omp2cl_hash(HASH_START, device->name, strlen(device->name));
  identity = omp2cl_hash(identity, device->driver, strlen(device->driver));
  if (omp2cl_get_machine()->identity != identity) known_machine = unknown_machine;
  known_machine.identity = identity;
  known_machine.is_cpu = device->is_cpu;
  known_machine.shared_memory = device->shared_memory;
  known_machine.units = device->units;
  /* One slow start, from a cold disk, must not keep later runs from trying. */
  if (!was_running) known_machine.start_seconds = least(seconds, 1.5 * known_machine.start_seconds);
  /* A forced run decides nothing, so it need not measure the link. */
  if (!device->shared_memory && omp2cl_get_settings()->offload == OFFLOAD_AUTO)
    measure_link();
  omp2cl_cache_write(machine_file, &known_machine, sizeof known_machine);
  return true;
}

/* The best of three launches, in seconds, or a negative number. */
static double time_probe(omp2cl_kernel_handle kernel, size_t items, int32_t steps) {
  double best = 1e9;
  if (!omp2cl_set_argument(kernel, 1, sizeof steps, &steps)) return -1;
  for (int round = 0; round < 3; round++) {
    double start = omp2cl_now();
    if (!omp2cl_run_untracked(kernel, items, PROBE_GROUP)) return -1;
    best = least(best, omp2cl_now() - start);
  }
  return best;
}

/* Items a second, from the smallest launch that takes a millisecond; negative on failure. */
static double probe_rate(omp2cl_kernel_handle kernel, double launch, int32_t steps) {
  for (size_t items = 1 << 12;; items *= 4) {
    double seconds = time_probe(kernel, items, steps);
    if (seconds < 0) return -1;
    if (seconds - launch > 1e-3 + launch / 4 || items * sizeof(float) >= PROBE_BYTES)
      return (double)items / most(seconds - launch, 1e-6);
  }
}

static bool run_probes(omp2cl_kernel_handle kernel) {
  double launch = time_probe(kernel, PROBE_GROUP, 0);
  double streamed = launch < 0 ? -1 : probe_rate(kernel, launch, 0);
  double computed = streamed < 0 ? -1 : probe_rate(kernel, launch, PROBE_STEPS);
  if (computed < 0) return false;
  /* A longer wait means a device that is busy just now, which each run sees for itself. */
  known_machine.launch_seconds = least(launch, 200e-6);
  known_machine.memory_rate = streamed * 2 * sizeof(float);
  known_machine.compute_rate = computed * 8 * PROBE_STEPS;
  return true;
}

void omp2cl_calibrate(void) {
  static bool tried;
  const omp2cl_device *device = omp2cl_running_device();
  if (!device || device->is_cpu || tried || known_machine.calibrated) return;
  tried = true;
  omp2cl_finish();
  omp2cl_test_kernel test;
  known_machine.calibrated =
      open_test_kernel(&test, BUILTIN_CALIBRATION, "probe", PROBE_BYTES) && run_probes(test.kernel);
  close_test_kernel(&test);
  if (known_machine.calibrated)
    omp2cl_cache_write(machine_file, &known_machine, sizeof known_machine);
}
