/* The clock, messages, allocation and hashing. */
#include "core/base.h"

#include <sys/resource.h>
#include <time.h>

double omp2cl_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void say_line(const char *format, va_list arguments) {
  char line[4096];
  vsnprintf(line, sizeof line, format, arguments);
  fprintf(stderr, "omp2cl: %s\n", line);
}

void omp2cl_say(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  say_line(format, arguments);
  va_end(arguments);
}

void omp2cl_fatal(const char *format, ...) {
  va_list arguments;
  fflush(stdout);
  va_start(arguments, format);
  say_line(format, arguments);
  va_end(arguments);
  fflush(stderr);
  _exit(70);
}

void *omp2cl_allocate(size_t count, size_t size) {
  void *block = calloc(count ? count : 1, size);
  if (!block) omp2cl_fatal("out of memory");
  return block;
}

void *omp2cl_reallocate(void *block, size_t count, size_t size) {
  void *larger = realloc(block, count * size);
  if (!larger) omp2cl_fatal("out of memory");
  return larger;
}

char *omp2cl_copy_text(const char *text) {
  size_t size = strlen(text) + 1;
  return memcpy(omp2cl_allocate(size, 1), text, size);
}

void omp2cl_print_json_text(FILE *out, const char *text) {
  if (!text) {
    fputs("null", out);
    return;
  }
  fputc('"', out);
  for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
    if (*at == '"' || *at == '\\' || *at < ' ') fprintf(out, "\\u%04x", *at);
    else fputc(*at, out);
  }
  fputc('"', out);
}

/* FNV-1a. */
uint64_t omp2cl_hash(uint64_t hash, const void *bytes, size_t size) {
  const unsigned char *byte = bytes;
  for (size_t at = 0; at < size; at++) hash = (hash ^ byte[at]) * 0x100000001b3u;
  return hash;
}

bool omp2cl_file_may_reach(long long size) {
  struct rlimit limit;
  return getrlimit(RLIMIT_FSIZE, &limit) || limit.rlim_cur == RLIM_INFINITY ||
         (rlim_t)size <= limit.rlim_cur;
}
