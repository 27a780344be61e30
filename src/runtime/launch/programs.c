/* Builds each variant of a loop on first use, and keeps its kernels. */
#include "launch/job.h"

static void release_program(omp2cl_program *program) {
  for (int at = 0; at < program->kernel_count; at++)
    omp2cl_release_kernel(program->kernels[at].handle);
  omp2cl_release_program(program->handle);
  free(program->kernels);
  *program = (omp2cl_program){.tried = true, .special = program->special};
}

static bool make_kernels(omp2cl_program *program, const omp2cl_variant *variant) {
  program->kernel_count = variant->kernel_count;
  program->kernels = omp2cl_allocate((size_t)variant->kernel_count, sizeof *program->kernels);
  for (int at = 0; at < variant->kernel_count; at++) {
    omp2cl_built_kernel *kernel = &program->kernels[at];
    kernel->handle = omp2cl_create_kernel(program->handle, variant->kernels[at].name);
    if (!kernel->handle || !omp2cl_get_limits(kernel->handle, &kernel->limits)) return false;
  }
  return true;
}

static void build_variant(omp2cl_program *program, const omp2cl_variant *variant,
                          omp2cl_state *state) {
  double start = omp2cl_now();
  char what[512];
  snprintf(what, sizeof what, "%s (%s)", state->place, variant->name);
  omp2cl_build_options options = {.special = program->special,
                                  .flushes = state->flushes,
                                  .divides = variant->needs & OMP2CL_CALLS_EXACT_DIVISION &&
                                             !omp2cl_get_settings()->inexact_floats};
  program->tried = true;
  while ((program->handle = omp2cl_build(variant->lines, variant->line_count, options, what)) &&
         !make_kernels(program, variant)) {
    bool was_cached = omp2cl_discard_binary(program->handle);
    release_program(program);
    if (was_cached) continue;
    /* Oclgrind's optimiser forms instructions that its interpreter then refuses. */
    if (options.unoptimised || !omp2cl_the_device.is_simulator) break;
    options.unoptimised = true;
    omp2cl_say("%s is built without optimisation, since the simulator refuses it otherwise", what);
  }
  state->totals.build_seconds += omp2cl_now() - start;
  omp2cl_count_start_up(start);
}

bool omp2cl_rebuild_from_source(omp2cl_program *program) {
  if (!omp2cl_discard_binary(program->handle)) return false;
  release_program(program);
  program->tried = false;
  return true;
}

omp2cl_program *omp2cl_program_of(const omp2cl_loop *loop, int index, const omp2cl_value *v) {
  enum { LARGEST_SPECIAL = 32 };
  const omp2cl_variant *variant = &loop->variants[index];
  omp2cl_state *state = omp2cl_state_of(loop);
  if (!state->programs) {
    state->program_count = 4 * loop->variant_count;
    state->programs = omp2cl_allocate((size_t)state->program_count, sizeof *state->programs);
  }
  omp2cl_program *general = &state->programs[4 * index + 2 * state->flushes];
  omp2cl_program *specialised = general + 1;
  long long value = variant->special ? v[variant->special - 1].i : 0;
  if (!general->tried && !specialised->tried && value > 0 && value <= LARGEST_SPECIAL)
    specialised->special = value;
  omp2cl_program *program = value && value == specialised->special ? specialised : general;
  if (!program->tried) build_variant(program, variant, state);
  return program->handle ? program : NULL;
}

void omp2cl_release_programs(void) {
  for (omp2cl_state *state = omp2cl_first_state(); state; state = state->next)
    for (int at = 0; at < state->program_count; at++) release_program(&state->programs[at]);
}
