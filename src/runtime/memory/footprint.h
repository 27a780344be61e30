/* The bytes that a run of iterations touches, as its generated inspector reports them. */
#pragma once

#include "objects/objects.h"

enum { MOST_SEGMENTS = 4 };

typedef struct {
  omp2cl_ranges touched, written;
  /* Each lies in one buffer. A direct memory has at most one. */
  omp2cl_range segments[MOST_SEGMENTS];
  int segment_count;
  /* While the inspector runs: */
  omp2cl_ranges inspected_beside; /* Inspected bytes that this memory's writes are known to miss. */
  omp2cl_ranges early_writes;     /* A sorted copy of `written`, renewed as the inspector goes on. */
} omp2cl_reach;

/* Which objects an inspector may take whole, in place of finding exact ranges. */
typedef enum {
  NO_OBJECTS,
  CERTAIN_OBJECTS, /* Those that are sure to hold the accesses: for kernels that check nothing. */
  LIKELY_OBJECTS
} omp2cl_object_use;

typedef struct {
  long long base;
  omp2cl_object object;
} omp2cl_window;

struct omp2cl_footprint {
  const omp2cl_loop *loop;
  int references;
  omp2cl_reach *memories;
  /* Over all memories but the results: */
  omp2cl_ranges touched, read, written;
  omp2cl_ranges dense;   /* Certain to be written. */
  omp2cl_ranges bounded; /* Perhaps written in part, but known to lie within objects. */
  omp2cl_ranges needed;  /* Must be current on the device beforehand. */
  omp2cl_ranges updated; /* Both read and written, so a second run would give another answer. */
  omp2cl_ranges results, inspected;
  bool speculative, distinct;
  omp2cl_object_use object_use;
  omp2cl_window *windows; /* The objects that it took whole. Kernels must then check their accesses. */
  int window_count;
  bool has_doubtful_window, lacks_object;
  bool has_pointees; /* It took the objects behind loaded pointers, which `windows` leaves out. */
  const char *refusal; /* If set, kernels cannot run these iterations, and the sets mean nothing. */
  /* While the inspector runs: */
  omp2cl_ranges readable; /* Pages that a peek has found to be so. */
  long long write_count, early_write_count, fetch_count;
  struct omp2cl_hull_set *hulls; /* If set, only these are kept: see hulls.c. */
  int hull_count;
  long long touch_count; /* With hulls: the ranges that an exact footprint would have to sort. */
};

static inline bool is_result_memory(const omp2cl_memory *memory) {
  return memory->kind == OMP2CL_RESULT || memory->kind == OMP2CL_PARTIAL;
}

/* Runs the inspector, which may fill slots of v. */
INTERNAL omp2cl_footprint *omp2cl_inspect_using(const omp2cl_loop *loop, omp2cl_value *v,
                                                omp2cl_object_use object_use);

static inline omp2cl_footprint *omp2cl_run_inspector(const omp2cl_loop *loop, omp2cl_value *v) {
  return omp2cl_inspect_using(loop, v, NO_OBJECTS);
}

INTERNAL void omp2cl_release_footprint(omp2cl_footprint *footprint);

/* One run of a variant, as the memory layer sees it. */
typedef struct {
  const omp2cl_loop *loop;
  const omp2cl_value *v;
  const omp2cl_footprint *footprint;
  const omp2cl_variant *variant;
} omp2cl_operands;

/* ---- inspections.c: footprints that took a scan of the data, kept until it changes. ---- */

/* As omp2cl_run_inspector, or from the cache. */
INTERNAL omp2cl_footprint *omp2cl_footprint_of(const omp2cl_loop *loop, omp2cl_value *v);
/* The footprint for a device's kernels: whole objects, unless exact ranges serve better. */
INTERNAL omp2cl_footprint *omp2cl_device_footprint(const omp2cl_loop *loop, omp2cl_value *v,
                                                   bool may_cache);
/* Drops those that depend on bytes about to be written. */
INTERNAL void omp2cl_forget_inspections(const omp2cl_ranges *written);
/* As omp2cl_narrow_to_gap, for the bytes that cached footprints were made from. */
INTERNAL void omp2cl_narrow_to_uninspected(omp2cl_range *range, long long address);
INTERNAL void omp2cl_forget_all_inspections(void);
INTERNAL bool omp2cl_has_inspections(void);

/* ---- traffic.c ---- */
/* How much data an execution would move, for the policy. Needs the lock. */

typedef struct {
  double written;   /* Bytes that the loop may write. */
  double to_device;        /* Bytes that running it on the device would send first. */
  double to_host;          /* Bytes that running it on the host would fetch first. */
  int span_count;          /* The spans of its largest arrays, to tell which loops share data. */
  omp2cl_range spans[8];
} omp2cl_traffic;

/* Runs the inspector on prepared values; false if it refuses. It does not start the device. */
INTERNAL bool omp2cl_measure_traffic(const omp2cl_loop *loop, omp2cl_value *v,
                                     omp2cl_traffic *traffic);

/* ---- hulls.c: a quick test that a loop's arrays lie apart. ---- */

typedef struct omp2cl_hull_set {
  omp2cl_range touched, written, inspected;
} omp2cl_hull_set;

typedef int omp2cl_inspection(omp2cl_value *v, omp2cl_footprint *footprint);

/* Runs `inspection`, which may fill slots of v. False if it gives up, or if a written range may meet
 * another memory or bytes that the inspection read. `touches` gets the number of ranges reported. */
INTERNAL bool omp2cl_hulls_are_apart(const omp2cl_loop *loop, omp2cl_inspection *inspection,
                                     omp2cl_value *v, long long *touches);

/* What omp2cl_touch and omp2cl_inspect do meanwhile. */
INTERNAL void omp2cl_touch_hull(omp2cl_footprint *footprint, int memory, omp2cl_range range,
                                int flags);
INTERNAL bool omp2cl_inspect_hull(omp2cl_footprint *footprint, omp2cl_range range, int beside);
