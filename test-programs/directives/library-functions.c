// String, character, division, sorting and generator functions, on declared and on allocated data.
// expect: offload
#define _GNU_SOURCE
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { N = 384, WIDTH = 20, ROW = 13 };
static char word[N][WIDTH], joined[N][3 * WIDTH];
static long got[N][16];

typedef struct { int key, origin; } entry;
static entry rows[N][ROW];

static int by_key(const void *a, const void *b) { return ((const entry *)a)->key - ((const entry *)b)->key; }
static int never_negative(const void *a, const void *b) { return *(const int *)a > *(const int *)b; }
static int sign(int x) { return (x > 0) - (x < 0); }
static long offset(const char *found, const char *start) { return found ? found - start : -1; }

static void show(const char *name, const void *data, size_t size) {
  unsigned long hash = 0;
  for (size_t at = 0; at < size; at++) hash = hash * 1000003 + ((const unsigned char *)data)[at];
  printf("%s x%lx\n", name, hash);
}

int main(void) {
  char **names = malloc(N * sizeof *names);
  int *heap = malloc(N * ROW * sizeof *heap);
  for (int i = 0; i < N; i++) {
    snprintf(word[i], WIDTH, "%.*s%c%d", i % 7, i % 2 ? "abcABCa" : "AbCabca", 1 + i % 255, i * i % 1000);
    names[i] = strdup(word[i * 5 % N]);
    for (int k = 0; k < ROW; k++) rows[i][k] = (entry){heap[i * ROW + k] = (i + k * k * 7) % 5, k};
  }

#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    const char *s = word[i], *t = word[(i + 14) % N];
    got[i][0] = strlen(s) + 100 * strnlen(s, 5);
    got[i][1] = sign(strcmp(s, t)) + 3 * sign(strncmp(s, t, 4)) + 9 * sign(memcmp(s, t, 9));
    got[i][2] = sign(strcasecmp(s, word[(i + 7) % N])) + 3 * !strncasecmp(s, "ABCA", 4);
    got[i][3] = offset(strchr(s, 'a'), s) + 100 * offset(strchr(s, 0), s);
    got[i][4] = offset(strrchr(s, 'a'), s) + 100 * offset(memchr(s, 'C', 4), s);
    got[i][5] = offset(strstr(s, "bc"), s) + 100 * offset(strstr(s, ""), s);
    got[i][6] = strspn(s, "abcA") + 100 * strcspn(s, "0123");
    got[i][7] = offset(strpbrk(s, "C4"), s) + 100 * offset(memrchr(s, 'b', 6), s);
    char text[3 * WIDTH];
    got[i][8] = stpcpy(text, s) - text;
    strncat(strcat(text, "-"), t, 3);
    strncpy(joined[i], text, 12 + i % 9);
  }
  show("strings", got, sizeof got);
  show("joined", joined, sizeof joined);

#pragma omp parallel for
  for (int i = 0; i < N; i++) got[i][0] = strlen(names[i]) + 100 * (strcmp(names[i], names[N - 1 - i]) < 0);
  show("allocated strings", got, sizeof got);

#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    int c = i - 128;
    got[i][0] = isalnum(c) + isalpha(c) + isblank(c) + iscntrl(c) + isdigit(c) + isgraph(c);
    got[i][1] = islower(c) + isprint(c) + ispunct(c) + isspace(c) + isupper(c) + isxdigit(c);
    got[i][2] = toupper(c) + 1000 * tolower(c);
    got[i][3] = !(isalpha)(c) + 2 * (toupper)(c);
    div_t small = div(c, 7);
    lldiv_t large = lldiv(c * 10000000000ll, -13);
    got[i][4] = small.quot * 100 + small.rem + ldiv(c, 3).rem;
    got[i][5] = large.quot + large.rem;
    unsigned seed = i * 2654435761u;
    unsigned short state[3] = {i * 999, 65535 - i, i * i};
    got[i][6] = rand_r(&seed);
    got[i][7] = rand_r(&seed) + (long)seed;
    got[i][8] = erand48(state) * 0x1p48;
    got[i][9] = nrand48(state);
    got[i][10] = jrand48(state);
  }
  show("numbers", got, sizeof got);

#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    qsort(rows[i], 1 + i % ROW, sizeof(entry), by_key);
    entry wanted = {i % 6, 0};
    const entry *found = bsearch(&wanted, rows[i], 1 + i % ROW, sizeof(entry), by_key);
    got[i][0] = found ? found->origin : -1;
  }
  show("equal keys", rows, sizeof rows);
  show("found", got, sizeof got);

#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    int window[5];
    for (int k = 0; k < 5; k++) window[k] = heap[i * ROW + k] * k;
    qsort(window, 5, sizeof *window, never_negative);
    qsort(heap + i * ROW, ROW, sizeof *heap, never_negative);
    got[i][0] = window[2];
  }
  show("allocated rows", heap, N * ROW * sizeof *heap);
  show("medians", got, sizeof got);
}
