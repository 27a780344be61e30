/* Keeps the program's signal handling its own. Drivers install handlers as they start and compile:
 * PoCL's hides divisions by zero, and LLVM's catch interrupts. */
#pragma once

#include "core/base.h"

/* Pairs may nest. Both need the runtime's lock. */
INTERNAL void omp2cl_save_signals(void);
INTERNAL void omp2cl_restore_signals(void);

/* Runs `start` with signals blocked, so that the threads it creates never take the program's. */
INTERNAL void omp2cl_without_signals(void (*start)(void));
