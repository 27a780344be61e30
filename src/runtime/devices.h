/* The devices of this machine, and which of them a program takes. */
#ifndef OMP2CL_DEVICES_H
#define OMP2CL_DEVICES_H

#include "device.h"

/* Describes the device that OMP2CL_DEVICE and the MPI rank select. Returns null, or why not. */
INTERNAL const char *omp2cl_select_device(omp2cl_device *device);

#endif
