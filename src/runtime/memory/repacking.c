/* Keeps the temporaries that a variant's first kernels fill, such as a sparse matrix in another
 * format, so that later jobs skip those kernels. What they read counts as resident data, so
 * instrumented host code reports the writes that outdate the copy. */
#include "memory/buffers.h"

typedef struct repacked {
  struct repacked *next;
  const omp2cl_loop *loop;
  const omp2cl_variant *variant;
  omp2cl_value *v;
  omp2cl_ranges sources;
  omp2cl_buffer *temporaries;
  int temporary_count;
} repacked;

static repacked *all_repacked;

static void drop_repacked(repacked **link) {
  repacked *copy = *link;
  *link = copy->next;
  for (int at = 0; at < copy->temporary_count; at++) omp2cl_return_buffer(&copy->temporaries[at]);
  omp2cl_free_ranges(&copy->sources);
  free(copy->temporaries);
  free(copy->v);
  free(copy);
}

static bool has_same_arguments(const repacked *copy, const omp2cl_operands *operands,
                               const omp2cl_kernel *kernel) {
  for (int at = 0; at < kernel->argument_count; at++) {
    const omp2cl_argument *argument = &kernel->arguments[at];
    int slot = argument->index;
    if (argument->kind == OMP2CL_ARG_MEMORY && operands->loop->memories[slot].kind == OMP2CL_DIRECT)
      slot = operands->loop->memories[slot].base;
    else if (argument->kind != OMP2CL_ARG_VALUE) continue;
    if (copy->v[slot].i != operands->v[slot].i) return false;
  }
  return true;
}

static bool repacked_serves(const repacked *copy, const omp2cl_operands *operands) {
  const omp2cl_variant *variant = operands->variant;
  if (copy->variant != variant) return false;
  for (int at = 0; at < variant->temporary_count; at++)
    if (copy->temporaries[at].size < operands->v[variant->temporaries[at]].i) return false;
  for (int at = 0; at < variant->repacking_count; at++)
    if (!has_same_arguments(copy, operands, &variant->kernels[at])) return false;
  return true;
}

omp2cl_buffer *omp2cl_reuse_repacked(const omp2cl_operands *operands) {
  for (repacked **link = &all_repacked; *link; link = &(*link)->next) {
    if (!repacked_serves(*link, operands)) continue;
    omp2cl_buffer *temporaries = (*link)->temporaries;
    (*link)->temporaries = NULL;
    (*link)->temporary_count = 0;
    drop_repacked(link);
    return temporaries;
  }
  return NULL;
}

/* One loop may serve several matrices in turn, but not without end. */
static void limit_copies_of(const omp2cl_loop *loop) {
  enum { MOST_COPIES = 8 };
  int count = 0;
  for (repacked **link = &all_repacked; *link;) {
    if ((*link)->loop == loop && ++count > MOST_COPIES) drop_repacked(link);
    else link = &(*link)->next;
  }
}

void omp2cl_keep_repacked(const omp2cl_operands *operands, omp2cl_buffer *temporaries) {
  const omp2cl_variant *variant = operands->variant;
  repacked *copy = omp2cl_allocate(1, sizeof *copy);
  *copy = (repacked){.next = all_repacked,
                     .loop = operands->loop,
                     .variant = variant,
                     .v = copy_values(operands->loop, operands->v),
                     .temporaries = temporaries,
                     .temporary_count = variant->temporary_count};
  for (int at = 0; at < variant->repacking_count; at++) {
    const omp2cl_kernel *kernel = &variant->kernels[at];
    for (int k = 0; k < kernel->argument_count; k++)
      if (kernel->arguments[k].kind == OMP2CL_ARG_MEMORY)
        omp2cl_include_all(&copy->sources,
                           &operands->footprint->memories[kernel->arguments[k].index].touched);
  }
  all_repacked = copy;
  limit_copies_of(operands->loop);
}

void omp2cl_forget_repacked(const omp2cl_ranges *written) {
  for (repacked **link = &all_repacked; *link;) {
    if (omp2cl_overlaps_any(written, &(*link)->sources)) drop_repacked(link);
    else link = &(*link)->next;
  }
}

void omp2cl_narrow_to_unpacked(omp2cl_range *range, long long address) {
  for (const repacked *each = all_repacked; each; each = each->next)
    omp2cl_narrow_to_gap(range, &each->sources, address);
}

bool omp2cl_evict_repacked(void) {
  if (!all_repacked) return false;
  drop_repacked(&all_repacked);
  return true;
}

bool omp2cl_has_repacked(void) { return all_repacked; }
