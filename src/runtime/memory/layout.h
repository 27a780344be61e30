/* Index reordering on discrete devices. A view holds an array with its records interleaved, as a
 * write-back cache over the device buffers: the rest of the runtime sees only bytes in the host's
 * order. */
#pragma once

#include "memory/buffers.h"

/* ---- permute.c ---- */

/* From the base on, an array is [block][BLOCK_RECORDS][cell] on the host, and
 * [block][cell][BLOCK_RECORDS] here. A record of one cell is thus the host's own order. */
enum { BLOCK_RECORDS = 32 };

typedef struct {
  long long base, cell, record; /* An address, and two sizes in bytes. */
  long long origin;             /* The address that the buffer's first byte stands for. */
  omp2cl_buffer_handle buffer;
} omp2cl_arrangement;

/* The whole blocks that hold a range. */
INTERNAL omp2cl_range omp2cl_blocks_around(const omp2cl_arrangement *arrangement,
                                           omp2cl_range range);
/* Builds the kernels on first use. False if they cannot run here. */
INTERNAL bool omp2cl_can_permute(void);
/* Copies a range on the device. Bases and cells agree, and one record divides the other. */
INTERNAL bool omp2cl_permute(const omp2cl_arrangement *from, const omp2cl_arrangement *to,
                             omp2cl_range range);
/* Reads a range in the host's order, with no kernel. */
INTERNAL bool omp2cl_read_permuted(const omp2cl_arrangement *from, omp2cl_range range, char *into);
INTERNAL void omp2cl_release_permutations(void);

/* ---- views.c ---- */

/* The arrangement in which a variant sees a memory; its record is 0 for the host's order. */
INTERNAL omp2cl_arrangement omp2cl_wanted_arrangement(const omp2cl_operands *operands,
                                                      const omp2cl_variant *variant, int memory);
/* The bytes of a range that its view lacks. With `unless_moving`, not those that some other view
 * would have to give up in any case. */
INTERNAL long long omp2cl_bytes_to_permute(const omp2cl_arrangement *wanted, omp2cl_range range,
                                           bool unless_moving);
/* Brings each memory of a job into its variant's layout. Call it when the device buffers are
 * current. */
INTERNAL bool omp2cl_arrange(const omp2cl_operands *operands);
/* Where the job's kernels find a direct memory that they touch. */
INTERNAL omp2cl_arrangement omp2cl_arrangement_of(const omp2cl_operands *operands, int memory);

/* Reads current bytes of one device buffer, wherever they are, and lays the rows end to end. */
INTERNAL bool omp2cl_read_device_buffer(const omp2cl_device_buffer *device_buffer, omp2cl_rows rows,
                                        char *into);
/* The device buffer is about to be overwritten there, or to go away. */
INTERNAL void omp2cl_forget_views(omp2cl_range range);
