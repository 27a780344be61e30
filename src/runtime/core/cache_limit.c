/* Keeps the cache within its size, by removing the files that were used longest ago. The command
 * follows the same rules in src/toolchain/cache/contents.ts. */
#include "core/base.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

/* The cache is measured whenever it has grown by one of so many parts of its limit. */
enum { CACHE_BLOCK = 4096, CACHE_PARTS = 16 };

typedef struct cached_file {
  char *path;
  long long bytes;
  struct timespec used;
} cached_file;

typedef struct cached_files {
  cached_file *items;
  size_t count, room;
} cached_files;

static long long cache_blocks(long long bytes) {
  return greater(1, (bytes + CACHE_BLOCK - 1) / CACHE_BLOCK);
}

static long long cache_limit(void) {
  static const char units[] = "kmgt";
  const char *text = getenv("OMP2CL_CACHE_SIZE");
  if (!text || *text < '0' || *text > '9') return 1LL << 30;
  char *end;
  long long bytes = strtoll(text, &end, 10);
  end += *end == ' ';
  const char *unit = *end ? strchr(units, *end | ('a' - 'A')) : NULL;
  int shift = unit ? 10 * (int)(unit - units + 1) : 0;
  if (unit) end += 1 + (end[1] == 'i' || end[1] == 'I');
  end += *end == 'b' || *end == 'B';
  return *end ? 1LL << 30 : lesser(bytes, LLONG_MAX >> shift) << shift;
}

/* The prefix, perhaps a format's number, and a hash. */
static bool is_own_name(const char *name, const char *prefix) {
  if (strncmp(name, prefix, strlen(prefix))) return false;
  name += strlen(prefix);
  if (name[0] >= '0' && name[0] <= '9' && name[1] == '-') name += 2;
  return strspn(name, "0123456789abcdef") >= 16;
}

static void note_cached_file(cached_files *files, const char *path) {
  struct stat about;
  if (lstat(path, &about) || !S_ISREG(about.st_mode)) return;
  if (files->count == files->room) {
    size_t room = 2 * files->room + 256;
    cached_file *items = realloc(files->items, room * sizeof *items);
    if (!items) return;
    files->items = items;
    files->room = room;
  }
#ifdef __APPLE__
  cached_file file = {strdup(path), cache_blocks(about.st_size) * CACHE_BLOCK, about.st_mtimespec};
#else
  cached_file file = {strdup(path), cache_blocks(about.st_size) * CACHE_BLOCK, about.st_mtim};
#endif
  if (file.path) files->items[files->count++] = file;
}

static void list_cached_files(cached_files *files, const char *name, const char *prefix) {
  char folder[4096], path[4096 + 256];
  struct stat about;
  if (!omp2cl_cache_path(name, folder, sizeof folder)) return;
  /* A link to another folder is the user's doing, and is not followed. */
  DIR *listing = !lstat(folder, &about) && S_ISDIR(about.st_mode) ? opendir(folder) : NULL;
  if (!listing) return;
  for (const struct dirent *entry; (entry = readdir(listing));)
    if (is_own_name(entry->d_name, prefix) &&
        snprintf(path, sizeof path, "%s/%s", folder, entry->d_name) < (int)sizeof path)
      note_cached_file(files, path);
  closedir(listing);
}

static int latest_use_first(const void *first, const void *second) {
  const struct timespec a = ((const cached_file *)first)->used;
  const struct timespec b = ((const cached_file *)second)->used;
  if (a.tv_sec != b.tv_sec) return a.tv_sec < b.tv_sec ? 1 : -1;
  return (a.tv_nsec < b.tv_nsec) - (a.tv_nsec > b.tv_nsec);
}

static void shrink_cache(long long bytes) {
  static const char *const kinds[][2] = {
      {"translations", ""}, {"kernels", ""},  {"relinks", ""},  {"runtime", "omp2cl-"},
      {"code", ""},         {"links", ""},    {"tuning", ""},   {".", "program-"},
      {".", "compiled-"},   {".", "history-"}, {".", "machine-"}};
  cached_files files = {NULL, 0, 0};
  for (int at = 0; at < COUNT_OF(kinds); at++)
    list_cached_files(&files, kinds[at][0], kinds[at][1]);
  if (!files.items) return;
  qsort(files.items, files.count, sizeof *files.items, latest_use_first);
  for (size_t at = 0; at < files.count; at++) {
    if ((bytes -= files.items[at].bytes) < 0) unlink(files.items[at].path);
    free(files.items[at].path);
  }
  free(files.items);
}

/* The file "growth" has a byte for each block written since the cache was measured. */
void omp2cl_note_cache_growth(size_t size) {
  static const char zeros[CACHE_BLOCK] = {0};
  const long long limit = cache_limit(), blocks = cache_blocks((long long)size);
  char path[4096];
  struct stat about;
  if (!omp2cl_cache_path("growth", path, sizeof path)) return;
  bool is_due = stat(path, &about) || blocks > CACHE_BLOCK ||
                (about.st_size + blocks) * CACHE_BLOCK > limit / CACHE_PARTS ||
                !omp2cl_file_may_reach(about.st_size + blocks);
  int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | (is_due ? O_TRUNC : O_APPEND), 0600);
  if (file < 0) return;
  if (!is_due) is_due = write(file, zeros, (size_t)blocks) != blocks;
  close(file);
  if (is_due) shrink_cache(limit - limit / CACHE_PARTS);
}
