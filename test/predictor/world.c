// Runs the runtime's real decision code against a pretend machine with a pretend clock, so that
// tests of the policy are exact and instant. Variables describe the machine, and each argument a
// loop, as "host seconds,device seconds,work,bytes,array". The loops run in turn, WORLD_STEPS
// times.
#include "memory/footprint.h"
#include "policy/decide.h"
#include "policy/probe.h"
#include "report/statistics.h"
#include "report/upkeep.h"

enum { MOST_LOOPS = 8 };

typedef struct {
  omp2cl_loop loop;
  char id[16];
  double host, device, features[OMP2CL_FEATURES], copy_seconds;
  int array, on_device, split;
  bool built;
} world_loop;

static world_loop loops[MOST_LOOPS];
static bool array_is_on_device[MOST_LOOPS];
static double clock_now, last_fraction, all_copy_seconds;
static omp2cl_device device = {.name = "pretend", .units = 2};
static bool started;
static int compiles;

static double given(const char *name, double otherwise) {
  const char *text = getenv(name);
  return text ? atof(text) : otherwise;
}

static double transfer_time(double bytes) { return bytes / given("WORLD_LINK", 10e9); }

// What the rest of the runtime would provide

double omp2cl_now(void) { return clock_now; }
int omp2cl_resident = 1;
void omp2cl_lock(void) {}
void omp2cl_unlock(void) {}
bool omp2cl_finish(void) { return true; }
const omp2cl_device *omp2cl_running_device(void) { return started ? &device : NULL; }
double omp2cl_copy_seconds(const omp2cl_loop *loop) {
  return ((const world_loop *)loop)->copy_seconds;
}

double omp2cl_all_copy_seconds(void) { return all_copy_seconds; }

const omp2cl_device *omp2cl_start_device(void) {
  if (given("WORLD_ABSENT", 0)) return NULL;
  clock_now += started ? 0 : 0.12;
  started = true;
  device.is_cpu = device.shared_memory = !given("WORLD_DISCRETE", 0);
  return &device;
}

bool omp2cl_measure_traffic(const omp2cl_loop *loop, omp2cl_value *v, omp2cl_traffic *traffic) {
  const world_loop *it = (const world_loop *)loop;
  double bytes = it->features[OMP2CL_F_TRANSFER];
  (void)v;
  *traffic = (omp2cl_traffic){
      .written = bytes, .to_host = array_is_on_device[it->array] ? bytes : 0, .span_count = 1};
  traffic->spans[0].low = 100 * it->array;
  traffic->spans[0].high = 100 * it->array + 50;
  return true;
}

double omp2cl_probe_host(const omp2cl_loop *loop, const omp2cl_value *v, int threads,
                         bool uneven) {
  double seconds = given("WORLD_PROBES", 1) * ((const world_loop *)loop)->host;
  clock_now += seconds / 100;
  return seconds;
}

// The device interface, as far as calibration needs it, doing WORLD_OPERATIONS a second

static int probe_steps, handle;

omp2cl_program_handle omp2cl_build_builtin(omp2cl_builtin which) {
  clock_now += 0.3;
  return (void *)&handle;
}
omp2cl_buffer_handle omp2cl_create_buffer(long long size, void *host) { return (void *)&handle; }
omp2cl_kernel_handle omp2cl_create_kernel(omp2cl_program_handle program, const char *name) { return (void *)&handle; }
void omp2cl_release_buffer(omp2cl_buffer_handle buffer) {}
void omp2cl_release_kernel(omp2cl_kernel_handle kernel) {}
void omp2cl_release_program(omp2cl_program_handle program) {}
bool omp2cl_set_argument(omp2cl_kernel_handle kernel, int index, size_t size, const void *value) {
  if (index == 1) probe_steps = *(const int *)value;
  return true;
}
bool omp2cl_write_buffer(omp2cl_buffer_handle buffer, long long offset, long long size, const void *from) {
  clock_now += transfer_time((double)size);
  return true;
}
bool omp2cl_run_untracked(omp2cl_kernel_handle kernel, size_t items, size_t group) {
  double rate = given("WORLD_OPERATIONS", 2e12);
  clock_now += 10e-6 + (double)items * (8 / 200e9 + 8 * probe_steps / rate);
  return true;
}

// The program

static double carry(world_loop *it, bool to_device) {
  if (device.shared_memory || array_is_on_device[it->array] == to_device) return 0;
  double seconds = transfer_time(it->features[OMP2CL_F_TRANSFER]);
  array_is_on_device[it->array] = to_device;
  it->copy_seconds += seconds;
  all_copy_seconds += seconds;
  return seconds;
}

static double build(world_loop *it) {
  size_t size;
  if (it->built) return 0;
  it->built = true;
  void *cached = omp2cl_cache_read(it->id, &size);
  bool cold = !cached;
  free(cached);
  omp2cl_cache_write(it->id, "", 1);
  compiles += cold;
  return cold ? 1 : 0.02;
}

static omp2cl_outcome offload(world_loop *it, double fraction, int step) {
  bool busy = step >= given("WORLD_BUSY_FROM", 0) && step < given("WORLD_BUSY_TO", 1e9);
  omp2cl_outcome outcome = {.kernel_seconds = fraction * it->device,
                            .host_seconds = (1 - fraction) * it->host};
  if (given("WORLD_FAILS", 0)) return (omp2cl_outcome){.failed = true, .seconds = it->host};
  outcome.build_seconds = build(it);
  outcome.copy_seconds = carry(it, true);
  if (!(it->loop.flags & OMP2CL_LOOP_INSTRUMENTED)) outcome.copy_seconds += carry(it, false);
  double there = outcome.kernel_seconds + 30e-6 + (busy ? given("WORLD_DELAY", 0) : 0);
  double together = given("WORLD_SAME_CORES", 0)   ? there + 1.2 * outcome.host_seconds
                    : there > outcome.host_seconds ? there
                                                   : outcome.host_seconds;
  outcome.inspection_seconds = given("WORLD_INSPECTION", 0);
  outcome.seconds = outcome.inspection_seconds + outcome.build_seconds + outcome.copy_seconds + together;
  outcome.lag_seconds = together - outcome.host_seconds;
  it->on_device++;
  it->split += fraction < 1;
  last_fraction = fraction;
  return outcome;
}

/* After a launch, it spends time in checks, and every so many steps it reads the results. */
static void run_host_code(world_loop *it, int step) {
  int period = (int)given("WORLD_FETCH_PERIOD", 0);
  omp2cl_note_locked();
  clock_now += given("WORLD_CHECKS", 0);
  if (period && step % period == 0) clock_now += carry(it, false);
  omp2cl_note_unlocking();
}

static void execute(world_loop *it, int step) {
  omp2cl_value v[2] = {{0}, {1000}};
  omp2cl_choice choice = {0};
  bool forced = omp2cl_get_settings()->offload != OFFLOAD_AUTO;
  if (forced || !omp2cl_negligible(it->features) || array_is_on_device[it->array])
    choice = omp2cl_decide(&it->loop, v, it->features, it->loop.native ? 64 : 0, false);
  if (choice.fraction <= 0) clock_now += carry(it, false);
  else omp2cl_stop_metering();
  omp2cl_outcome outcome =
      choice.fraction > 0 ? offload(it, choice.fraction, step) : (omp2cl_outcome){.seconds = it->host};
  if (step == 0) outcome.seconds += given("WORLD_FIRST_TOUCH", 0);
  clock_now += outcome.seconds;
  if (choice.timed || outcome.failed) omp2cl_observe(&choice, &outcome);
  if (choice.fraction > 0) run_host_code(it, step);
}

static void run_partition(const omp2cl_value *v) { (void)v; }

static void describe(world_loop *it, int index, const char *text) {
  static const omp2cl_variant variant = {.kernel_count = 1};
  double *f = it->features;
  if (sscanf(text, "%lf,%lf,%lf,%lf,%d", &it->host, &it->device, &f[OMP2CL_F_WORK],
             &f[OMP2CL_F_TRANSFER], &it->array) != 5)
    abort();
  f[OMP2CL_F_HOST_CYCLES] = f[OMP2CL_F_WORK] / 3;
  f[OMP2CL_F_AGREED] = f[OMP2CL_F_COMPUTE] = f[OMP2CL_F_ITEMS] = f[OMP2CL_F_WORK];
  f[OMP2CL_F_REPEATS] = given("WORLD_REPEATS", 1);
  snprintf(it->id, sizeof it->id, "loop%d", index);
  it->loop = (omp2cl_loop){
      .id = it->id, .file = "world.c", .line = index + 1, .variant_count = 1, .variants = &variant};
  it->loop.flags = given("WORLD_INSTRUMENTED", 1) ? OMP2CL_LOOP_INSTRUMENTED : 0;
  static omp2cl_native native;
  native.gain = given("WORLD_NATIVE_GAIN", 0);
  it->loop.native = native.gain ? &native : NULL;
  it->loop.run_partition = given("WORLD_SPLITS", 0) ? run_partition : NULL;
}

int main(int argc, char **argv) {
  int count = argc - 1;
  for (int k = 0; k < count; k++) describe(&loops[k], k, argv[k + 1]);
  for (int step = 0, steps = (int)given("WORLD_STEPS", 1); step < steps; step++)
    for (int k = 0; k < count; k++) execute(&loops[k], step);
  printf("{\"seconds\": %f, \"started\": %s, \"compiles\": %d, \"share\": %f, \"split\": %d, "
         "\"reorders\": [%d, %d], \"offloaded\": [",
         clock_now, started ? "true" : "false", compiles, last_fraction, loops[0].split,
         omp2cl_reorder_pays(&loops[0].loop, 1e6, 1e5),
         omp2cl_reorder_pays(&loops[0].loop, 1e6, 1e7));
  for (int k = 0; k < count; k++) printf("%s%d", k ? ", " : "", loops[k].on_device);
  puts("]}");
  return 0;
}
