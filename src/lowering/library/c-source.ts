// Library functions, written in C and inlined like the program's own. No preprocessor reads this
// text. Loops move only on hosts with 64-bit pointers, so `size_t` is `unsigned long`.

const STRINGS = `
typedef unsigned long size_t;
typedef unsigned char byte;

size_t strlen(const byte *s) {
  long length = 0;
  while (s[length]) length++;
  return length;
}

size_t strnlen(const byte *s, size_t n) {
  size_t length = 0;
  while (length < n && s[length]) length++;
  return length;
}

byte *stpcpy(byte *to, const byte *from) {
  long length = strlen(from);
  for (long at = 0; at < length; at++) to[at] = from[at];
  to[length] = 0;
  return to + length;
}

byte *strcpy(byte *to, const byte *from) {
  stpcpy(to, from);
  return to;
}

byte *strncpy(byte *to, const byte *from, size_t n) {
  size_t length = strnlen(from, n);
  for (size_t at = 0; at < n; at++) to[at] = at < length ? from[at] : 0;
  return to;
}

byte *strcat(byte *to, const byte *from) {
  stpcpy(to + strlen(to), from);
  return to;
}

byte *strncat(byte *to, const byte *from, size_t n) {
  long start = strlen(to), length = strnlen(from, n);
  for (long at = 0; at < length; at++) to[start + at] = from[at];
  to[start + length] = 0;
  return to;
}

int strcmp(const byte *a, const byte *b) {
  for (long at = 0;; at++)
    if (a[at] != b[at] || !a[at]) return a[at] - b[at];
}

int strncmp(const byte *a, const byte *b, size_t n) {
  for (size_t at = 0; at < n; at++)
    if (a[at] != b[at] || !a[at]) return a[at] - b[at];
  return 0;
}

int memcmp(const byte *a, const byte *b, size_t n) {
  for (size_t at = 0; at < n; at++)
    if (a[at] != b[at]) return a[at] - b[at];
  return 0;
}

const byte *strchr(const byte *s, byte c) {
  for (long at = 0;; at++) {
    if (s[at] == c) return s + at;
    if (!s[at]) return 0;
  }
}

const byte *memchr(const byte *s, byte c, size_t n) {
  for (size_t at = 0; at < n; at++)
    if (s[at] == c) return s + at;
  return 0;
}

const byte *memrchr(const byte *s, byte c, long n) {
  for (long at = n - 1; at >= 0; at--)
    if (s[at] == c) return s + at;
  return 0;
}

const byte *strrchr(const byte *s, byte c) { return memrchr(s, c, strlen(s) + 1); }

const byte *strstr(const byte *s, const byte *part) {
  for (long start = 0;; start++) {
    long at = 0;
    while (part[at] && s[start + at] == part[at]) at++;
    if (!part[at]) return s + start;
    if (!s[start + at]) return 0;
  }
}

size_t strspn(const byte *s, const byte *set) {
  long length = 0;
  while (s[length] && strchr(set, s[length])) length++;
  return length;
}

size_t strcspn(const byte *s, const byte *set) {
  long length = 0;
  while (!strchr(set, s[length])) length++;
  return length;
}

const byte *strpbrk(const byte *s, const byte *set) {
  long length = strcspn(s, set);
  return s[length] ? s + length : 0;
}

static int lower_case(int c) { return c >= 'A' && c <= 'Z' ? c + 32 : c; }

int strncasecmp(const byte *a, const byte *b, size_t n) {
  for (size_t at = 0; at < n; at++) {
    int difference = lower_case(a[at]) - lower_case(b[at]);
    if (difference || !a[at]) return difference;
  }
  return 0;
}

int strcasecmp(const byte *a, const byte *b) {
  for (long at = 0;; at++) {
    int difference = lower_case(a[at]) - lower_case(b[at]);
    if (difference || !a[at]) return difference;
  }
}
`;

const DIVISION = `
typedef struct { int quot, rem; } div_t;
typedef struct { long quot, rem; } ldiv_t;

div_t div(int x, int y) { return (div_t){x / y, x % y}; }
ldiv_t ldiv(long x, long y) { return (ldiv_t){x / y, x % y}; }
ldiv_t lldiv(long x, long y) { return ldiv(x, y); }
ldiv_t imaxdiv(long x, long y) { return ldiv(x, y); }
`;

/**
 * `qsort` makes the comparisons of a merge sort that halves from the top, though level by level. So
 * equal keys keep their order, and even an inconsistent comparison gives the host's result.
 * `clamped` changes no subscript: it shows the footprint analysis their bounds.
 */
const SORTING = `
typedef int comparison(const void *, const void *);

static long clamped(long at, long n) { return at < 0 ? 0 : at > n - 1 ? n - 1 : at; }

void qsort(byte *base, long n, long size, comparison *compare) {
  if (n < 2) return;
  byte merged[n * size];
  for (int depth = 63 - __builtin_clzl(n - 1); depth >= 0; depth--) {
    for (long part = 0; part < 1L << depth; part++) {
      long start = 0, length = n;
      for (int bit = depth - 1; bit >= 0; bit--) {
        long half = length / 2;
        if (part >> bit & 1) start += half, length -= half;
        else length = half;
      }
      long middle = start + length / 2, end = start + length;
      long left = start, right = middle, count = 0;
      for (; left < middle; count++) {
        int takes_left =
            right == end || compare(base + clamped(left, n) * size, base + clamped(right, n) * size) <= 0;
        long taken = clamped(takes_left ? left++ : right++, n);
        for (long at = 0; at < size; at++) merged[count * size + at] = base[taken * size + at];
      }
      for (long element = 0; element < count; element++) {
        long place = clamped(start + element, n);
        for (long at = 0; at < size; at++) base[place * size + at] = merged[element * size + at];
      }
    }
  }
}

const byte *bsearch(const void *key, const byte *base, long n, long size, comparison *compare) {
  long low = 0, high = n;
  while (low < high) {
    long middle = clamped((low + high) / 2, n);
    int order = compare(key, base + middle * size);
    if (order == 0) return base + middle * size;
    if (order < 0) high = middle;
    else low = middle + 1;
  }
  return 0;
}
`;

/** `rand_r` is glibc's. The others are as POSIX defines them, until `lcong48` is called. */
const GENERATORS = `
int rand_r(unsigned *seed) {
  unsigned first = *seed * 1103515245u + 12345u;
  unsigned second = first * 1103515245u + 12345u;
  unsigned third = second * 1103515245u + 12345u;
  *seed = third;
  return (first >> 16 & 2047) << 20 | (second >> 16 & 1023) << 10 | (third >> 16 & 1023);
}

static unsigned long next48(unsigned short *state) {
  unsigned long x = state[0] | (unsigned long)state[1] << 16 | (unsigned long)state[2] << 32;
  x = (x * 0x5deece66dul + 11) & 0xfffffffffffful;
  state[0] = x, state[1] = x >> 16, state[2] = x >> 32;
  return x;
}

double erand48(unsigned short *state) { return (long)next48(state) * 0x1p-48; }
long nrand48(unsigned short *state) { return next48(state) >> 17; }
long jrand48(unsigned short *state) { return (int)(next48(state) >> 16); }
`;

export const LIBRARY_SOURCE = STRINGS + DIVISION + SORTING + GENERATORS;
