// Library calls that read or write a resident array in ways that are easy to miss, and host loops
// whose counters wrap. A launch follows each, so that a stale byte on either side shows.
// expect: offload
// with: solver/streams.c
// flags: -Wno-format
#define _GNU_SOURCE
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>
#include <wchar.h>

enum { N = 512 };
FILE *open_over(void *bytes, size_t size, const char *mode);

static void advance(int *v) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) v[i] = i % 16 == 15 ? 0 : 'a' + (v[i] + i) % 26;
}

int main(int argc, char **argv) {
  int *v = calloc(N, sizeof *v), got = 0;
  long sum = 0;
  FILE *in = open_over(v, N * sizeof *v, "r"), *out = open_over(v + 64, 64, "r+");
  char text[64];
  (void)argv;
  advance(v), printf("%ls\n", (wchar_t *)v);
  advance(v), printf("%S %.3ls\n", (wchar_t *)v + 16, (wchar_t *)v + 32);
  advance(v), printf("%2$*1$s %3$.*1$ls\n", 4, (char *)(v + 3), (wchar_t *)v + 48);
  advance(v), printf("%*.*s%%s%s\n", 3, 1, (char *)(v + 5), (char *)(v + 6));
  advance(v), printf("abc%qn%5d%n\n", (long long *)(v + 100), 1, v + 110);
  advance(v), snprintf(text, sizeof text, "%d%Zn", 12345, (size_t *)(v + 120));
  advance(v), sscanf("77", "%d", v + 130);
  advance(v);
  struct timeval now;
  gettimeofday(&now, (struct timezone *)(v + 140));
  advance(v);
  if (fread(&got, sizeof got, 1, in) != 1) return 1;
  advance(v);
  fputs("written", out);
  fflush(out);
  advance(v);
  fputs("again", out);
  advance(v);
  fflush(NULL);

  unsigned top = UINT_MAX - (unsigned)argc;
  advance(v);
  for (unsigned i = top - 2; i < top; i += 7) {
    sum += v[i / 16777216];
    if (i == 17) break;
  }
  advance(v);
  for (unsigned char i = 250; i < 300 * argc; i++) {
    sum += v[i];
    if (i == 9) break;
  }
  advance(v);
  for (int i = 200; i != argc; i++) {
    sum += v[i];
    if (i == 210) break;
  }
  advance(v);
  for (unsigned i = 2; i > -(long)argc; i--) {
    sum += v[i % 300];
    if (i == UINT_MAX - 3) break;
  }
  advance(v);
  for (int i = INT_MAX - 1; i <= INT_MAX - 1 + argc; i += 1u) {
    sum += v[i / 16777216 + 200];
    if (i == INT_MIN + 2) break;
  }
  advance(v);
  for (int i = 0; i < N; i++) sum = sum * 31 % 1000003 + v[i];
  printf("%d %ld\n", got, sum);
}
