#include "report/upkeep.h"

#include "report/statistics.h"

static struct {
  omp2cl_upkeep_observer *observer; /* Null while nothing is metered. */
  void *context;
  double seconds, copy_seconds;
  double locked_at, copied_before; /* Of the present hold of the lock; 0 if that does not count. */
} upkeep_meter;

void omp2cl_meter_upkeep(omp2cl_upkeep_observer *observer, void *context) {
  omp2cl_stop_metering();
  upkeep_meter.observer = observer;
  upkeep_meter.context = context;
}

void omp2cl_stop_metering(void) {
  if (!upkeep_meter.observer) return;
  upkeep_meter.observer(upkeep_meter.context, most(upkeep_meter.seconds - upkeep_meter.copy_seconds, 0),
                        upkeep_meter.copy_seconds);
  memset(&upkeep_meter, 0, sizeof upkeep_meter);
}

/* With nothing resident, the runtime does no work on the device's account. */
void omp2cl_note_locked(void) {
  if (!upkeep_meter.observer || !OMP2CL_RESIDENT) return;
  upkeep_meter.locked_at = omp2cl_now();
  upkeep_meter.copied_before = omp2cl_all_copy_seconds();
}

void omp2cl_note_unlocking(void) {
  if (upkeep_meter.locked_at <= 0) return;
  upkeep_meter.seconds += omp2cl_now() - upkeep_meter.locked_at;
  upkeep_meter.copy_seconds += omp2cl_all_copy_seconds() - upkeep_meter.copied_before;
  upkeep_meter.locked_at = 0;
}
