/* Checks that the host's C library does what the functions of src/lowering/library/ do in kernels. */
#include "core/base.h"

#include <ctype.h>

static bool is_between(int c, int low, int high) { return c >= low && c <= high; }

static bool character_agrees(int c) {
  bool upper = is_between(c, 'A', 'Z'), lower = is_between(c, 'a', 'z');
  bool digit = is_between(c, '0', '9'), graphic = is_between(c, '!', '~');
  bool alphanumeric = upper || lower || digit;
  int same = c < EOF ? c + 256 : c;
  return !isupper(c) == !upper && !islower(c) == !lower && !isalpha(c) == !(upper || lower) &&
         !isalnum(c) == !alphanumeric && !isgraph(c) == !graphic &&
         !isprint(c) == !(graphic || c == ' ') && !ispunct(c) == !(graphic && !alphanumeric) &&
         !isspace(c) == !(c == ' ' || is_between(c, '\t', '\r')) &&
         !isblank(c) == !(c == ' ' || c == '\t') &&
         !iscntrl(c) == !(c == 127 || is_between(c, 0, 31)) &&
         toupper(c) == (lower ? c - 32 : same) && tolower(c) == (upper ? c + 32 : same);
}

static bool characters_agree_from(int first) {
  for (int c = first; c <= UCHAR_MAX; c++)
    if (!character_agrees(c)) return false;
  return true;
}

/* The locale may change at any time. glibc shows that in the address of its table. */
static bool characters_agree(void) {
#ifdef __GLIBC__
  static __thread const void *checked;
  static __thread bool agree;
  const void *table = *__ctype_b_loc();
  if (table != checked) agree = characters_agree_from(SCHAR_MIN);
  checked = table;
  return agree;
#else
  return characters_agree_from(EOF);
#endif
}

/* No order fits these answers, so the result of a sort shows which comparisons it made. */
static int compare_erratically(const void *a, const void *b) {
  unsigned mixed = (*(const unsigned char *)a * 251u + *(const unsigned char *)b) * 2654435761u;
  return (int)((mixed >> 20) % 3) - 1;
}

enum { PROBE_COUNT = 37, WIDEST_PROBE = 40 };

static void merge_sort(unsigned char *keys, int count) {
  unsigned char merged[PROBE_COUNT];
  int middle = count / 2, left = 0, right = middle, done = 0;
  if (count < 2) return;
  merge_sort(keys, middle);
  merge_sort(keys + middle, count - middle);
  while (left < middle) {
    bool takes_left = right == count || compare_erratically(keys + left, keys + right) <= 0;
    merged[done++] = keys[takes_left ? left++ : right++];
  }
  memcpy(keys, merged, (size_t)done);
}

static bool sorting_agrees(void) {
  for (int size = 4; size <= WIDEST_PROBE; size += 12) {
    unsigned char keys[PROBE_COUNT], elements[PROBE_COUNT * WIDEST_PROBE] = {0};
    for (int at = 0; at < PROBE_COUNT; at++) elements[at * size] = keys[at] = (unsigned char)at;
    merge_sort(keys, PROBE_COUNT);
    qsort(elements, PROBE_COUNT, (size_t)size, compare_erratically);
    for (int at = 0; at < PROBE_COUNT; at++)
      if (elements[at * size] != keys[at]) return false;
  }
  return true;
}

static const unsigned char *bisect(unsigned char key, const unsigned char *keys, int high) {
  for (int low = 0; low < high;) {
    int middle = (low + high) / 2, order = compare_erratically(&key, keys + middle);
    if (!order) return keys + middle;
    if (order < 0) high = middle;
    else low = middle + 1;
  }
  return NULL;
}

static bool searching_agrees(void) {
  unsigned char keys[PROBE_COUNT];
  for (int at = 0; at < PROBE_COUNT; at++) keys[at] = (unsigned char)at;
  for (unsigned char key = 0; key < PROBE_COUNT; key++)
    if (bsearch(&key, keys, key, 1, compare_erratically) != bisect(key, keys, key)) return false;
  return true;
}

static bool rand_r_agrees(void) {
  unsigned seed = 1;
  return rand_r(&seed) == 476707713 && seed == 662824084;
}

/* One step from 0 shows the addend, and one from 1 the multiplier. `lcong48` may change both. */
static bool rand48_agrees(void) {
  unsigned short zero[3] = {0, 0, 0}, one[3] = {1, 0, 0};
  return nrand48(zero) == 0 && zero[0] == 11 && !zero[1] && jrand48(one) == 0x5deec &&
         one[0] == 0xe66d + 11;
}

/* `answer` is 0 until the check has run. */
static bool check_once(int *answer, bool (*check)(void)) {
  if (!__atomic_load_n(answer, __ATOMIC_RELAXED))
    __atomic_store_n(answer, check() ? 1 : -1, __ATOMIC_RELAXED);
  return __atomic_load_n(answer, __ATOMIC_RELAXED) > 0;
}

int omp2cl_library_agrees(omp2cl_behaviour behaviour) {
  static int sorting, searching;
  switch (behaviour) {
  case OMP2CL_CHARACTERS: return characters_agree();
  case OMP2CL_SORTING: return check_once(&sorting, sorting_agrees);
  case OMP2CL_SEARCHING: return check_once(&searching, searching_agrees);
  case OMP2CL_RAND_R: return rand_r_agrees();
  case OMP2CL_RAND48: return rand48_agrees();
  }
  return 0;
}
