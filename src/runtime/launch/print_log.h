/* The log in which kernels record calls of printf and its kin. src/lowering/library/printing.ts
 * writes it. It is a result memory, so it is undone with a launch and carried from slice to slice.
 *
 * The first word counts the 8-byte words that follow it. They hold records: a header, and then a
 * word for each argument. That of a string holds its length, and length / 8 + 1 words hold its bytes.
 */
#pragma once

#include "core/base.h"

enum { PRINT_LOG_WORDS = 1 << 18, STANDARD_OUTPUT = -1 };

typedef struct {
  uint32_t words;    /* With this header. */
  int32_t sequence;  /* Within its iteration. */
  int64_t iteration; /* In the order in which one thread would run them. */
  int64_t stream;
  int64_t format; /* An address on the host, or 0 to flush the stream. */
} omp2cl_print_record;

/* Records that have left the log. */
typedef struct {
  omp2cl_value *words;
  size_t count;
} omp2cl_printout;

/* There is one log, so these two need the lock. */
INTERNAL void omp2cl_clear_print_log(void);
INTERNAL omp2cl_printout omp2cl_take_print_log(void);

/* Prints and frees them. A stream may call the program, so the caller must not hold the lock. */
INTERNAL void omp2cl_print(omp2cl_printout printout);
