/* Gathers a variable of each thread of a team into a table that kernels index by thread, and gives
 * each thread back what the loop changed. */
#pragma once

#include "team/rendezvous.h"

typedef struct omp2cl_tables omp2cl_tables;

/* Sets the slots of the loop's tables. Null if it has none. `rendezvous` is null outside a team. */
INTERNAL omp2cl_tables *omp2cl_gather_tables(const omp2cl_loop *loop, omp2cl_value *v,
                                             const omp2cl_rendezvous *rendezvous);
/* For when the loop has run on the tables. The threads' variables must still exist. */
INTERNAL void omp2cl_scatter_tables(const omp2cl_tables *tables);
INTERNAL void omp2cl_free_tables(omp2cl_tables *tables);
