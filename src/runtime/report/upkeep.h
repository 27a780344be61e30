/* Times what offloading costs the host between launches: checks, inspections for loops that stay on
 * the host, and the copies that those force. All of that happens under the runtime's lock. It is
 * metered only after a launch that was waited for, so no wait for a kernel is counted twice. These
 * functions need the lock. */
#pragma once

#include "core/base.h"

typedef void omp2cl_upkeep_observer(void *context, double check_seconds, double copy_seconds);

/* The observer is told the totals when metering stops. */
INTERNAL void omp2cl_meter_upkeep(omp2cl_upkeep_observer *observer, void *context);
/* Call before every launch. */
INTERNAL void omp2cl_stop_metering(void);

/* For the lock's outermost taking and release. */
INTERNAL void omp2cl_note_locked(void);
INTERNAL void omp2cl_note_unlocking(void);
