/* A check in instrumented host code. It holds the lock from opening to closing. */
#pragma once

#include "checks/intervals.h"
#include "core/ranges.h"

static inline bool may_be_mapped(omp2cl_interval address) {
  return address.low >= 0 && address.high <= LLONG_MAX / 2;
}

/* So wide a set comes from the range of a type, and not from the program's data. */
static inline bool is_vague(omp2cl_interval it) {
  return !may_be_mapped(it) || it.high - it.low >= INT_MAX;
}

/* Generated code gives memory that no kernel can hold an address far below zero. */
static inline bool is_private_address(omp2cl_interval address) { return address.high < LLONG_MIN / 64; }

/* ---- terms.c ---- */

INTERNAL void omp2cl_open_terms(const char *where);
INTERNAL void omp2cl_close_terms(void);
INTERNAL omp2cl_interval omp2cl_term_values(omp2cl_term term);
/* The bytes that an access may cover, if its size says nothing. */
INTERNAL omp2cl_range omp2cl_rest_of_object(omp2cl_term address);

/* What the checked code may change while it runs. */
typedef struct {
  const omp2cl_ranges *written;
  unsigned long long variables; /* A bit for each number that omp2cl_will_assign was given. */
  bool numbers;                 /* Any number in memory, though no pointer. */
} omp2cl_changes;

/* Widens the terms that were read from what changes. False if there are no more of them. */
INTERNAL bool omp2cl_widen_terms(omp2cl_changes changes);

/* ---- check.c ---- */

/* Nothing is known of what the checked code does. */
INTERNAL void omp2cl_give_up_check(void);
/* The check holds only if the term keeps the one value that it has now. */
INTERNAL void omp2cl_rely_on(omp2cl_term term);
