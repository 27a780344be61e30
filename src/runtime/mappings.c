/* Asks Linux for the process's shared mappings. Elsewhere all memory counts as private. */
#include "mappings.h"

#include <fcntl.h>
#include <sys/ioctl.h>

typedef struct {
  omp2cl_range range;
  uint64_t device, inode;
  long long offset; /* In the file, of its first byte. */
} shared_mapping;

static shared_mapping *shared_mappings;
static int shared_mapping_count;
static bool mappings_are_known;

#ifdef __linux__
static void add_mapping(shared_mapping mapping) {
  shared_mappings =
      omp2cl_reallocate(shared_mappings, (size_t)shared_mapping_count + 1, sizeof mapping);
  shared_mappings[shared_mapping_count++] = mapping;
}

/* PROCMAP_QUERY, of Linux 6.11, is much faster than the text. Older headers lack it. */
static bool query_mappings(int maps) {
  enum { ONLY_SHARED = 0x08, AT_OR_AFTER = 0x10 };
  struct {
    uint64_t size, flags, address, low, high, rights, page_size, offset, inode;
    uint32_t major, minor, unused[6];
  } query = {.size = sizeof query, .flags = ONLY_SHARED | AT_OR_AFTER};
  for (; !ioctl(maps, _IOWR('f', 17, query), &query); query.address = query.high)
    add_mapping((shared_mapping){{(long long)query.low, (long long)query.high},
                                 (uint64_t)query.major << 32 | query.minor,
                                 query.inode,
                                 (long long)query.offset});
  return errno == ENOENT;
}

static void parse_mappings(FILE *maps) {
  unsigned long long low, high, offset, inode;
  unsigned major, minor;
  char sharing;
  shared_mapping_count = 0;
  while (fscanf(maps, "%llx-%llx %*3c%c %llx %x:%x %llu%*[^\n]", &low, &high, &sharing, &offset,
                &major, &minor, &inode) == 7)
    if (sharing == 's')
      add_mapping((shared_mapping){{(long long)low, (long long)high},
                                   (uint64_t)major << 32 | minor,
                                   inode,
                                   (long long)offset});
}

static void list_mappings(void) {
  FILE *maps = fopen("/proc/self/maps", "re");
  if (!maps) {
    add_mapping((shared_mapping){.range = {0, LLONG_MAX}}); /* Any page might be shared. */
    return;
  }
  if (!query_mappings(fileno(maps))) parse_mappings(maps);
  fclose(maps);
}
#else
static void list_mappings(void) {}
#endif

static void learn_mappings(void) {
  if (mappings_are_known) return;
  shared_mapping_count = 0;
  list_mappings();
  mappings_are_known = true;
}

void omp2cl_forget_mappings(void) { mappings_are_known = false; }

omp2cl_ranges omp2cl_shared_part(const omp2cl_ranges *ranges) {
  omp2cl_ranges shared = {0};
  learn_mappings();
  for (int at = 0; at < shared_mapping_count; at++) {
    omp2cl_ranges inside = omp2cl_within(ranges, shared_mappings[at].range);
    omp2cl_include_all(&shared, &inside);
    omp2cl_free_ranges(&inside);
  }
  return shared;
}

static bool shows_written_bytes(const shared_mapping *other, const shared_mapping *source,
                                const omp2cl_ranges *written, const omp2cl_ranges *touched) {
  if (other == source || other->device != source->device || other->inode != source->inode)
    return false;
  long long shift = (other->range.low - other->offset) - (source->range.low - source->offset);
  omp2cl_ranges stored = omp2cl_within(written, source->range);
  omp2cl_ranges seen = omp2cl_within(touched, other->range);
  bool shows = false;
  EACH_RANGE(range, &stored)
    shows |= omp2cl_overlaps(&seen, (omp2cl_range){range->low + shift, range->high + shift});
  omp2cl_free_ranges(&stored);
  omp2cl_free_ranges(&seen);
  return shows;
}

bool omp2cl_is_mapped_twice(const omp2cl_ranges *written, const omp2cl_ranges *touched) {
  learn_mappings();
  for (int a = 0; a < shared_mapping_count; a++) {
    if (!omp2cl_overlaps(written, shared_mappings[a].range)) continue;
    for (int b = 0; b < shared_mapping_count; b++)
      if (shows_written_bytes(&shared_mappings[b], &shared_mappings[a], written, touched))
        return true;
  }
  return false;
}
