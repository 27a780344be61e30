/* Whether the driver's compiler has room for its files: it would end the program if it had not. */
#include "opencl/opencl.h"

#include <fcntl.h>
#include <sys/statvfs.h>

/* PoCL writes about 1 MB in a dozen files to compile a small kernel. */
enum { COMPILER_BYTES = 16 << 20, COMPILER_FILES = 64, TRIAL_BYTES = 2 << 20 };

/* PoCL has made this folder by the time that it offers a device. */
static void name_pocl_folder(char *path, size_t room) {
  const char *own = getenv("POCL_CACHE_DIR"), *cache = getenv("XDG_CACHE_HOME"),
             *home = getenv("HOME");
  if (own) snprintf(path, room, "%s", own);
  else if (cache && *cache) snprintf(path, room, "%s/pocl", cache);
  else if (home) snprintf(path, room, "%s/.cache/pocl", home);
  else snprintf(path, room, "/tmp/pocl");
}

/* Only an attempt shows a quota. */
static bool takes_a_file(const char *folder) {
  char path[4096 + 16];
  snprintf(path, sizeof path, "%s/omp2cl-XXXXXX", folder);
  int file = mkstemp(path);
  if (file < 0) return false;
  unlink(path);
  int failure = 0;
#ifdef __linux__
  failure = posix_fallocate(file, 0, TRIAL_BYTES);
#endif
  close(file);
  return failure != ENOSPC && failure != EDQUOT;
}

static bool has_room(const char *folder) {
  struct statvfs disk;
  if (statvfs(folder, &disk)) return true; /* This build of PoCL keeps its files elsewhere. */
  /* A file system with no fixed number of blocks or files reports none. */
  return (!disk.f_blocks || (double)disk.f_bavail * (double)disk.f_frsize >= COMPILER_BYTES) &&
         (!disk.f_files || disk.f_favail >= COMPILER_FILES) && takes_a_file(folder);
}

const char *omp2cl_why_driver_cannot_write(const char *platform) {
  static char problem[200];
  char folder[4096];
  if (!omp2cl_file_may_reach(COMPILER_BYTES))
    return "the limit on the size of files (ulimit -f) is too low for the driver's compiler";
  if (!strstr(platform, "Portable Computing Language")) return NULL;
  name_pocl_folder(folder, sizeof folder);
  if (has_room(folder)) return NULL;
  snprintf(problem, sizeof problem, "the driver's cache is full or cannot be written: %.140s",
           folder);
  return problem;
}
