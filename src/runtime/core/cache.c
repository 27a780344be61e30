/* Files under $XDG_CACHE_HOME/omp2cl. They hold code that will run, so a directory that another
 * user could write is never used. Each file is its contents followed by their checksum. */
#include "core/base.h"

#include <fcntl.h>
#include <sys/stat.h>

static void make_directories(char *path) {
  for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = 0;
    mkdir(path, 0700);
    *slash = '/';
  }
  mkdir(path, 0700);
}

bool omp2cl_cache_path(const char *name, char *path, size_t room) {
  const char *root = getenv("XDG_CACHE_HOME"), *folder = "omp2cl";
  if (!root || *root != '/') {
    root = getenv("HOME");
    folder = ".cache/omp2cl";
  }
  if (!root || *root != '/' || getuid() != geteuid()) return false;
  size_t length = (size_t)snprintf(path, room, "%s/%s", root, folder);
  if (length + strlen(name) + 2 > room) return false;
  struct stat directory;
  if (stat(path, &directory)) {
    make_directories(path);
    if (stat(path, &directory)) return false;
  }
  if (directory.st_uid != geteuid() || directory.st_mode & (S_IWGRP | S_IWOTH)) return false;
  snprintf(path + length, room - length, "/%s", name);
  return true;
}

void *omp2cl_cache_read(const char *name, size_t *size) {
  char path[4096];
  FILE *file = omp2cl_cache_path(name, path, sizeof path) ? fopen(path, "rb") : NULL;
  if (!file) return NULL;
  struct stat about;
  uint64_t checksum;
  char *bytes = NULL;
  if (!fstat(fileno(file), &about) && (size_t)about.st_size >= sizeof checksum) {
    *size = (size_t)about.st_size - sizeof checksum;
    bytes = calloc(*size + 1, 1);
  }
  bool sound = bytes && fread(bytes, 1, *size, file) == *size &&
               fread(&checksum, sizeof checksum, 1, file) == 1 &&
               checksum == omp2cl_hash(HASH_START, bytes, *size);
  if (sound) futimens(fileno(file), NULL); /* What was used longest ago is dropped first. */
  fclose(file);
  if (sound) return bytes;
  free(bytes);
  return NULL;
}

void omp2cl_cache_write(const char *name, const void *bytes, size_t size) {
  char path[4096], draft[4096 + 8];
  if (!omp2cl_file_may_reach((long long)(size + sizeof(uint64_t))) ||
      !omp2cl_cache_path(name, path, sizeof path))
    return;
  snprintf(draft, sizeof draft, "%s.XXXXXX", path);
  int file = mkstemp(draft);
  if (file < 0) return;
  uint64_t checksum = omp2cl_hash(HASH_START, bytes, size);
  bool whole = write(file, bytes, size) == (ssize_t)size &&
               write(file, &checksum, sizeof checksum) == (ssize_t)sizeof checksum;
  if (close(file) || !whole || rename(draft, path)) unlink(draft);
  else omp2cl_note_cache_growth(size + sizeof checksum);
}
