/* Lists the devices of every platform and selects one. */
#include "opencl/opencl.h"

#include <strings.h>

enum { MOST_DEVICES = 64 };

typedef struct {
  omp2cl_device devices[MOST_DEVICES];
  cl_platform_id platforms[MOST_DEVICES];
  cl_device_id ids[MOST_DEVICES];
  const char *types[MOST_DEVICES];
  const char *flaws[MOST_DEVICES]; /* Why it cannot run our kernels, or null. */
  int count;
} device_list;

/* Zero if the query fails. The host is little-endian, so narrower answers read correctly. */
static long long device_number(cl_device_id id, cl_uint what) {
  cl_ulong value = 0;
  return omp2cl_cl.GetDeviceInfo(id, what, sizeof value, &value, NULL) ? 0 : (long long)value;
}

static char *device_text(cl_device_id id, cl_uint what) {
  size_t size = 0;
  if (omp2cl_cl.GetDeviceInfo(id, what, 0, NULL, &size)) size = 0;
  char *text = omp2cl_allocate(size + 1, 1);
  if (size && omp2cl_cl.GetDeviceInfo(id, what, size, text, NULL)) *text = 0;
  return text;
}

static void copy_device_text(cl_device_id id, cl_uint what, char *into, size_t room) {
  char *text = device_text(id, what);
  snprintf(into, room, "%s", text);
  free(text);
}

static void describe_device(omp2cl_device *device, cl_platform_id platform, cl_device_id id) {
  *device = (omp2cl_device){0};
  if (omp2cl_cl.GetPlatformInfo(platform, CL_PLATFORM_NAME, sizeof device->platform_name,
                                device->platform_name, NULL))
    *device->platform_name = 0;
  copy_device_text(id, CL_DEVICE_NAME, device->name, sizeof device->name);
  copy_device_text(id, CL_DEVICE_VERSION, device->version, sizeof device->version);
  copy_device_text(id, CL_DRIVER_VERSION, device->driver, sizeof device->driver);
  long long type = device_number(id, CL_DEVICE_TYPE);
  device->is_cpu = type & CL_DEVICE_TYPE_CPU && !(type & CL_DEVICE_TYPE_GPU);
  device->shared_memory = device_number(id, CL_DEVICE_HOST_UNIFIED_MEMORY);
  device->fp64 = device_number(id, CL_DEVICE_DOUBLE_FP_CONFIG);
  device->is_simulator = strstr(device->platform_name, "Oclgrind");
  long long float_traits = device_number(id, CL_DEVICE_SINGLE_FP_CONFIG);
  device->exact_division = float_traits & CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT;
  device->subnormals = float_traits & CL_FP_DENORM;
  /* Whatever the simulator claims, it computes with the host's own arithmetic. */
  if (device->is_simulator) device->exact_division = device->subnormals = true;
  char *extensions = device_text(id, CL_DEVICE_EXTENSIONS);
  device->atomics64 = strstr(extensions, "cl_khr_int64_base_atomics");
  free(extensions);
  device->units = (int)greater(device_number(id, CL_DEVICE_MAX_COMPUTE_UNITS), 1);
  device->megahertz = (int)device_number(id, CL_DEVICE_MAX_CLOCK_FREQUENCY);
  long long floats = device_number(id, CL_DEVICE_PREFERRED_VECTOR_WIDTH_FLOAT);
  device->vector_bytes = floats >= 16 ? 64 : floats >= 8 ? 32 : 16;
  device->memory = device_number(id, CL_DEVICE_GLOBAL_MEM_SIZE);
  device->largest_buffer = device_number(id, CL_DEVICE_MAX_MEM_ALLOC_SIZE);
  device->local_memory = device_number(id, CL_DEVICE_LOCAL_MEM_SIZE);
  device->largest_group = device_number(id, CL_DEVICE_MAX_WORK_GROUP_SIZE);
}

static const char *device_type_name(cl_device_id id) {
  long long type = device_number(id, CL_DEVICE_TYPE);
  return type & CL_DEVICE_TYPE_GPU ? "gpu" : type & CL_DEVICE_TYPE_CPU ? "cpu" : "accelerator";
}

static const char *flaw_of(cl_device_id id) {
  if (!device_number(id, CL_DEVICE_COMPILER_AVAILABLE)) return "it has no compiler";
  char *language = device_text(id, CL_DEVICE_OPENCL_C_VERSION);
  int major, minor;
  bool is_old = sscanf(language, "OpenCL C %d.%d", &major, &minor) == 2 && major == 1 && minor < 2;
  free(language);
  return is_old ? "its OpenCL C is older than version 1.2" : NULL;
}

static const char *find_devices(device_list *list) {
  const char *problem = omp2cl_load_opencl();
  if (problem) return problem;
  cl_platform_id platforms[16];
  cl_uint platform_count = 0;
  if (omp2cl_cl.GetPlatformIDs(COUNT_OF(platforms), platforms, &platform_count)) platform_count = 0;
  for (int p = 0; p < lesser(platform_count, COUNT_OF(platforms)); p++) {
    cl_device_id ids[MOST_DEVICES];
    cl_uint count = 0;
    if (omp2cl_cl.GetDeviceIDs(platforms[p], CL_DEVICE_TYPE_ALL, MOST_DEVICES, ids, &count))
      continue;
    for (cl_uint d = 0; d < count && list->count < MOST_DEVICES; d++) {
      if (!device_number(ids[d], CL_DEVICE_AVAILABLE)) continue;
      if (!device_number(ids[d], CL_DEVICE_ENDIAN_LITTLE)) continue;
      list->platforms[list->count] = platforms[p];
      list->ids[list->count] = ids[d];
      list->types[list->count] = device_type_name(ids[d]);
      list->flaws[list->count] = flaw_of(ids[d]);
      describe_device(&list->devices[list->count++], platforms[p], ids[d]);
    }
  }
  return list->count ? NULL : "there is no OpenCL device";
}

static bool contains_text(const char *text, const char *part) {
  for (; *text; text++)
    if (!strncasecmp(text, part, strlen(part))) return true;
  return false;
}

static bool device_matches(const device_list *list, int at, const char *wanted) {
  if (!*wanted) return true;
  if (!wanted[strspn(wanted, "0123456789")]) return strtol(wanted, NULL, 10) == at;
  if (!strcasecmp(wanted, "gpu") || !strcasecmp(wanted, "cpu") ||
      !strcasecmp(wanted, "accelerator"))
    return !strcasecmp(wanted, list->types[at]);
  return contains_text(list->devices[at].name, wanted) ||
         contains_text(list->devices[at].platform_name, wanted);
}

/* An accelerator ranks low because the common ones are emulators of FPGAs. */
typedef enum { UNUSABLE, SIMULATOR, ACCELERATOR, PROCESSOR, INTEGRATED_GPU, DISCRETE_GPU } device_class;

static device_class class_of(const device_list *list, int at) {
  const omp2cl_device *device = &list->devices[at];
  if (list->flaws[at]) return UNUSABLE;
  if (device->is_simulator) return SIMULATOR;
  if (strcmp(list->types[at], "gpu")) return device->is_cpu ? PROCESSOR : ACCELERATOR;
  return device->shared_memory ? INTEGRATED_GPU : DISCRETE_GPU;
}

/* Roughly its rate of arithmetic. Makers mean very different things by a compute unit, and a device
 * without doubles cannot run many of the loops. */
static double capability_of(const device_list *list, int at) {
  enum { AMD = 0x1002, NVIDIA = 0x10de, INTEL = 0x8086 };
  const omp2cl_device *device = &list->devices[at];
  long long maker = device_number(list->ids[at], CL_DEVICE_VENDOR_ID);
  int lanes = device->is_cpu ? 1 : maker == NVIDIA ? 128 : maker == AMD ? 64 : maker == INTEL ? 8 : 32;
  return (double)device->units * lanes * (device->megahertz > 0 ? device->megahertz : 1000) *
         (device->fp64 ? 2 : 1);
}

static bool is_more_capable(const device_list *list, int a, int b) {
  if (class_of(list, a) != class_of(list, b)) return class_of(list, a) > class_of(list, b);
  return capability_of(list, a) > capability_of(list, b);
}

/* Whether MPI ranks may take a device in turn with the best. One of another platform may be the same
 * card, and a weaker one would have all ranks wait for it. */
static bool is_peer(const device_list *list, int at, int best) {
  for (int earlier = 0; earlier < at; earlier++)
    if (list->ids[earlier] == list->ids[at]) return at == best;
  return list->platforms[at] == list->platforms[best] &&
         class_of(list, at) == class_of(list, best) &&
         capability_of(list, at) >= 0.75 * capability_of(list, best);
}

/* Negative if none matches. */
static int matching_device(const device_list *list, const char *wanted) {
  int best = -1, peers[MOST_DEVICES] = {0}, count = 0, rank = omp2cl_get_settings()->local_rank;
  for (int at = 0; at < list->count; at++)
    if (device_matches(list, at, wanted) && (best < 0 || is_more_capable(list, at, best))) best = at;
  for (int k = 0; best >= 0 && k < list->count; k++) {
    int at = (best + k) % list->count;
    if (device_matches(list, at, wanted) && is_peer(list, at, best)) peers[count++] = at;
  }
  return count ? peers[greater(rank, 0) % count] : best;
}

static const char *choose_device(device_list *list, int *chosen) {
  static char complaint[200];
  const char *wanted = omp2cl_get_settings()->device, *problem = find_devices(list);
  *chosen = matching_device(list, wanted ? wanted : "");
  if (problem || (*chosen >= 0 && !list->flaws[*chosen])) return problem;
  if (*chosen < 0)
    snprintf(complaint, sizeof complaint, "no device matches OMP2CL_DEVICE=%s", wanted);
  else
    snprintf(complaint, sizeof complaint, "%s cannot be used: %s", list->devices[*chosen].name,
             list->flaws[*chosen]);
  *chosen = -1;
  return complaint;
}

const char *omp2cl_select_device(omp2cl_device *device) {
  device_list *list = omp2cl_allocate(1, sizeof *list);
  int chosen;
  const char *problem = choose_device(list, &chosen);
  if (!problem) {
    *device = list->devices[chosen];
    omp2cl_cl.platform = list->platforms[chosen];
    omp2cl_cl.id = list->ids[chosen];
  } else if (list->count && omp2cl_get_settings()->device) omp2cl_say("%s; `omp2cl devices` lists them", problem);
  free(list);
  return problem;
}

static const char *json_truth(bool value) { return value ? "true" : "false"; }

void omp2cl_list_devices(void) {
  device_list *list = omp2cl_allocate(1, sizeof *list);
  int chosen;
  const char *problem = choose_device(list, &chosen);
  printf("{\"devices\":[");
  for (int at = 0; at < list->count; at++) {
    const omp2cl_device *device = &list->devices[at];
    printf("%s{\"index\":%d,\"name\":", at ? "," : "", at);
    omp2cl_print_json_text(stdout, device->name);
    printf(",\"platform\":");
    omp2cl_print_json_text(stdout, device->platform_name);
    printf(",\"version\":");
    omp2cl_print_json_text(stdout, device->version);
    printf(",\"type\":\"%s\",\"units\":%d,\"memory\":%lld,\"sharedMemory\":%s,\"fp64\":%s,"
           "\"exactDivision\":%s,\"subnormals\":%s,\"groupSize\":%lld,\"localMemory\":%lld,"
           "\"default\":%s,\"unusable\":",
           list->types[at], device->units, device->memory, json_truth(device->shared_memory),
           json_truth(device->fp64), json_truth(device->exact_division),
           json_truth(device->subnormals), device->largest_group, device->local_memory,
           json_truth(at == chosen));
    omp2cl_print_json_text(stdout, list->flaws[at]);
    printf("}");
  }
  printf("],\"problem\":");
  omp2cl_print_json_text(stdout, problem);
  printf("}\n");
  free(list);
}
