/* Device memory: a pool of buffers, and the device buffers that stand for ranges of the host's
 * memory. */
#pragma once

#include "device/device.h"
#include "memory/footprint.h"
#include "report/statistics.h"

/* ---- pool.c ---- */

typedef struct {
  omp2cl_buffer_handle handle; /* Null for no buffer. */
  long long size;
} omp2cl_buffer;

/* A buffer of at least this size, evicting device buffers if need be; or no buffer. */
INTERNAL omp2cl_buffer omp2cl_take_buffer(long long size);
/* Commands that use it may still be queued: the queue is in order. */
INTERNAL void omp2cl_return_buffer(omp2cl_buffer *buffer);
INTERNAL void omp2cl_empty_pool(void);
/* Frees all that the present job does not use. False if that was nothing. */
INTERNAL bool omp2cl_make_all_room(void);
/* The bytes that the runtime allows itself on the device. */
INTERNAL long long omp2cl_memory_budget(void);

/* ---- repacking.c: copies of the program's data in other formats ---- */

/* Hands over temporaries that an earlier run filled, if they are still current; or null. */
INTERNAL omp2cl_buffer *omp2cl_reuse_repacked(const omp2cl_operands *operands);
/* Takes over the temporaries of a run that has filled them. */
INTERNAL void omp2cl_keep_repacked(const omp2cl_operands *operands, omp2cl_buffer *temporaries);
/* Drops those that were made from bytes about to be written. */
INTERNAL void omp2cl_forget_repacked(const omp2cl_ranges *written);
/* As omp2cl_narrow_to_gap, for the bytes that they were made from. */
INTERNAL void omp2cl_narrow_to_unpacked(omp2cl_range *range, long long address);
/* Drops one; false if there is none. */
INTERNAL bool omp2cl_evict_repacked(void);
INTERNAL bool omp2cl_has_repacked(void);

/* ---- device_buffers.c ---- */

/* Device buffers never overlap, so aliases on the host are aliases on the device. On shared memory
 * the buffer is the host's memory itself. An integrated GPU pins that, and then the range is whole
 * pages, since drivers allow no two buffers over one. */
typedef struct omp2cl_device_buffer {
  struct omp2cl_device_buffer *next; /* In order of address. */
  omp2cl_range range;
  long long origin; /* The address of the buffer's first byte; it keeps alignments up to 16. */
  omp2cl_buffer buffer;
  char *shadow; /* From the origin on, the bytes as they were when last copied either way. */
  bool is_writable, is_speculative; /* As its extents were. */
  long long last_use;
  double forgone;       /* Traffic that a layout would have saved since the data came, in bytes. */
  omp2cl_state *writer; /* The last loop that wrote here. */
} omp2cl_device_buffer;

/* What needs to lie in one buffer. Unless the memory is shared, the anchor, which is the address of
 * the array, goes on a boundary of the device's cache lines, whatever malloc has given the host. */
typedef struct {
  omp2cl_range range;
  long long anchor;
  bool is_written, is_speculative;
} omp2cl_extent;

typedef enum { PLACED, PLACE_TOO_LARGE, PLACE_FAILED } omp2cl_placement;

/* Gives each span one device buffer, which stays until the next call. It sorts and merges the
 * spans as it goes. */
INTERNAL omp2cl_placement omp2cl_place(omp2cl_extent *spans, int count);
/* The first device buffer that ends after the address. */
INTERNAL omp2cl_device_buffer *omp2cl_device_buffer_at(long long address);
/* Those that overlap a range, in order. The body must not remove any. */
#define EACH_DEVICE_BUFFER(each, span)                                                             \
  for (omp2cl_device_buffer *each = omp2cl_device_buffer_at((span).low);                           \
       each && each->range.low < (span).high; each = each->next)
/* Evicts the least recently used; false if all are in use. */
INTERNAL bool omp2cl_evict_device_buffer(void);
/* Evicts all that overlap the range. */
INTERNAL void omp2cl_drop_device_buffers(long long low, long long high);

/* ---- pinning.c: device buffers on a GPU that shares the host's memory ---- */

static inline bool device_pins_pages(void) {
  return omp2cl_the_device.shared_memory && !omp2cl_the_device.is_cpu;
}

/* Gives a new device buffer its storage. Null if the driver cannot share these pages. */
INTERNAL omp2cl_buffer_handle omp2cl_pin_pages(const omp2cl_device_buffer *device_buffer);
/* If that has just happened, treats the device as a discrete one from now on. */
INTERNAL bool omp2cl_stop_sharing_if_refused(void);
/* While any are, the program must report what it frees. */
INTERNAL bool omp2cl_has_pinned_pages(void);
/* The host may be about to unmap the range. */
INTERNAL void omp2cl_unpin_pages(omp2cl_range range);
/* Tell the driver of placed bytes that kernels are about to read, unless they are `current` on the
 * device, and of those that queued kernels write. On other devices they do nothing. */
INTERNAL bool omp2cl_share_inputs(const omp2cl_ranges *ranges, const omp2cl_ranges *current);
INTERNAL void omp2cl_share_outputs(const omp2cl_ranges *ranges);

/* ---- private_copy.c ---- */
/* On a device that shares the host's memory, gives a job's kernels a private copy of a device
 * buffer, so that the runtime can tell exactly which bytes they change, or discard their work. */

/* A list; null is the empty one. */
typedef struct omp2cl_private_copy omp2cl_private_copy;

/* Copies each device buffer in which the footprint writes bytes that a checkpoint logs. Drop the
 * list even if this fails. */
INTERNAL bool omp2cl_make_private_copies(omp2cl_private_copy **private_copies,
                                         const omp2cl_footprint *footprint);
/* Copies the host's bytes in the ranges into the private copies that cover them. */
INTERNAL void omp2cl_fill_private_copies(const omp2cl_private_copy *private_copies,
                                         const omp2cl_ranges *ranges, bool speculative);
/* Stores what the kernels changed. They must have finished, for this and for dropping. */
INTERNAL void omp2cl_commit_private_copies(const omp2cl_private_copy *private_copies);
INTERNAL void omp2cl_drop_private_copies(omp2cl_private_copy *private_copies);
