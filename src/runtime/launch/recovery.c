/* What is tried before a failure of the device ends its use. */
#include "launch/job.h"

bool omp2cl_recover(omp2cl_job *job, omp2cl_remedies *tried) {
  bool lacked_memory = omp2cl_device_lacked_memory();
  if (!omp2cl_running_device() || !omp2cl_finish()) return false;
  /* A copy that failed has left its shadow ahead of the device. */
  omp2cl_exclude_all(&omp2cl_tracked.copied, &job->footprint->touched);
  if (omp2cl_stop_sharing_if_refused()) return true;
  if (lacked_memory && !tried->made_room) return tried->made_room = omp2cl_make_all_room();
  if (job->program->has_run || tried->rebuilt) return false;
  return tried->rebuilt = omp2cl_rebuild_from_source(job->program);
}
