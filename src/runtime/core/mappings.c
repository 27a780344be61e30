/* Asks Linux for the process's shared mappings. Elsewhere all memory counts as private. */
#include "core/mappings.h"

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
static long long pages_probed; /* Since the mappings were last forgotten. */

#ifdef __linux__
static bool listing_is_slow;

static void add_mapping(shared_mapping mapping) {
  shared_mappings =
      omp2cl_reallocate(shared_mappings, (size_t)shared_mapping_count + 1, sizeof mapping);
  shared_mappings[shared_mapping_count++] = mapping;
}

/* PROCMAP_QUERY, of Linux 6.11, is much faster than the text. Older headers lack it. */
static bool query_mappings(int maps) {
  enum { ONLY_SHARED = 0x08, AT_OR_AFTER = 0x10 };
  struct {
    /* cppcheck-suppress unusedStructMember ; the system's layout */
    uint64_t size, flags, address, low, high, rights, page_size, offset, inode;
    /* cppcheck-suppress unusedStructMember */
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
  listing_is_slow = !query_mappings(fileno(maps));
  if (listing_is_slow) parse_mappings(maps);
  fclose(maps);
}

/* Whether all pages of the range are present and belong to no file and no shared memory. */
static bool probe_pages(int pagemap, omp2cl_range range) {
  enum { BATCH = 512, COST_OF_A_CALL = 256, BUDGET = 16384 };
  const uint64_t present = 1ULL << 63, file_or_shared = 1ULL << 61;
  long long size = sysconf(_SC_PAGESIZE), end = (range.high - 1) / size + 1;
  pages_probed += end - range.low / size + COST_OF_A_CALL;
  if (pages_probed > BUDGET) return false;
  for (long long page = range.low / size; page < end; page += BATCH) {
    uint64_t entries[BATCH];
    long long count = lesser(end - page, BATCH);
    if (pread(pagemap, entries, (size_t)count * 8, (off_t)(page * 8)) != count * 8) return false;
    for (long long at = 0; at < count; at++)
      if ((entries[at] & (present | file_or_shared)) != present) return false;
  }
  return true;
}

/* Spares a short launch the text of all mappings, until probing has cost about as much. */
static bool is_plainly_private(const omp2cl_ranges *ranges) {
  if (mappings_are_known || !listing_is_slow) return false;
  int pagemap = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
  if (pagemap < 0) return false;
  bool is_private = true;
  EACH_RANGE(range, ranges) is_private = is_private && probe_pages(pagemap, *range);
  close(pagemap);
  return is_private;
}
#else
static void list_mappings(void) {}
static bool is_plainly_private(const omp2cl_ranges *ranges) { return (void)ranges, true; }
#endif

static void learn_mappings(void) {
  if (mappings_are_known) return;
  shared_mapping_count = 0;
  list_mappings();
  mappings_are_known = true;
}

void omp2cl_forget_mappings(void) {
  mappings_are_known = false;
  pages_probed = 0;
}

omp2cl_ranges omp2cl_shared_part(const omp2cl_ranges *ranges) {
  omp2cl_ranges shared = {0};
  if (is_plainly_private(ranges)) return shared;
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
  if (is_plainly_private(written)) return false;
  learn_mappings();
  for (int a = 0; a < shared_mapping_count; a++) {
    if (!omp2cl_overlaps(written, shared_mappings[a].range)) continue;
    for (int b = 0; b < shared_mapping_count; b++)
      if (shows_written_bytes(&shared_mappings[b], &shared_mappings[a], written, touched))
        return true;
  }
  return false;
}
