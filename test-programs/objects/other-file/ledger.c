#include "ledger.h"
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static void note(struct ledger *book, int at) { book->entries[at]++; }

struct ledger *open_ledger(double *values, int *entries) {
  struct ledger *book = malloc(sizeof *book);
  *book = (struct ledger){values, entries, 0, note};
  return book;
}

void add_at(struct ledger *book, int at, double amount) { book->values[at] += amount; }
int next_entry(struct ledger *book) { return book->entries[book->next++]; }
int call_back(const int *entries) { return at_cursor(entries); }
void tick(int *calls) { ++*calls; }

void say(const char *format, ...) {
  va_list list;
  va_start(list, format);
  vprintf(format, list);
  va_end(list);
}

// No summary can see through `asm`.
void unlisted_sum(int count, int *into, ...) {
  __asm__ volatile("" ::: "memory");
  into[-count] += into[count];
}
