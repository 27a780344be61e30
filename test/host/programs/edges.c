// Guards, searches and walks, on arrays that end at a page which cannot be read.
#include <math.h>
#include <sys/mman.h>
#include <unistd.h>
#include "show.h"

static void *fenced(size_t bytes) {
  size_t page = sysconf(_SC_PAGESIZE);
  char *start = mmap(0, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(start + page, page, PROT_NONE);
  return start + page - bytes;
}

static int mirror(int i, int n) { return i < 0 ? -i : i >= n ? 2 * n - 2 - i : i; }

static void guards(int w, int h, const float *in, float *out) {
  size_t n = (size_t)w * h;
#pragma omp parallel for
  for (int p = 0; p < w * h; p++)
    for (int d = -2; d <= 2; d++) {
      if (p / w + d < 0 || p / w + d >= h) continue;
      out[p] += in[(p / w + d) * w + mirror(p % w + d, w)];
    }
#pragma omp parallel for
  for (size_t i = 0; i < n; i++)
    out[n - 1 - i] += (i == 0 ? 0 : in[i - 1]) + (i == n - 1 ? 0 : in[i + 1]) + in[(i + n - 3) % n];
  SHOW(out, n);
}

static void walks(int n, const float *in, float *out) {
#pragma omp parallel for
  for (int block = 0; block < n; block += 16) {
    const float *p = in + block, *end = in + (block + 16 < n ? block + 16 : n);
    for (float *q = out + block; p < end;) *q++ += *p++ * 2;
  }
  // With fused multiply-adds, host and device could disagree on this subscript.
#pragma omp parallel for
  for (int i = 0; i < n; i++) out[i] += in[(int)(i * .5f + 3.25f)];
  SHOW(out, n);
}

// The host can repeat none of these searches: they change their data, or call the math library.
static void searches(int w, int h, const float *in, float *out) {
  int *counts = fenced(h * sizeof(int)), *lists = fenced(w * h * sizeof(int));
#pragma omp parallel for
  for (int y = 0; y < h; y++) {
    float *row = out + y * w;
    for (int i = 1; i < w; i++) {
      float key = row[i];
      int j = i - 1;
      for (; j >= 0 && row[j] > key; j--) row[j + 1] = row[j];
      row[j + 1] = key;
    }
  }
#pragma omp parallel for
  for (int i = 0; i < w * h; i++) {
    int best = 0;
    float least = 1e9f;
    for (int k = 0; k < h; k++) {
      float distance = fabsf(expf(in[i] - in[k * w]) - 2);
      if (distance < least) least = distance, best = k;
    }
#pragma omp atomic
    counts[best]++;
  }
#pragma omp parallel for
  for (int y = 0; y < h; y++) {
    int count = 0;
    for (int k = 0; k < w * h; k++)
      if (sinf(in[k] * y) > .5f && count < w) lists[y * w + count++] = k;
  }
  SHOW(out, w * h);
  SHOW(counts, h);
  SHOW(lists, w * h);
}

static void unknowns(int n, const float *in, float *out) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float x = i + 7.5f * sinf(i);
    if (x < 0) x = 0;
    if (x > n - 1.5) x = n - 1.5;
    out[i] = in[(int)x + 1] + in[(int)floorf(fminf(fmaxf(expf(i * .1f), 0), n - 1))];
    for (int step = 0; x >= 0 && x < n && step < 5; step++, x += 9 * cosf(i)) out[i] += in[(int)x];
  }
  SHOW(out, n);
  int *next = fenced(2 * sizeof(int)), *sorted = fenced(n * sizeof(int));
  next[1] = (n + 1) / 2;
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    int at;
#pragma omp atomic capture
    at = next[i & 1]++;
    sorted[at] = 1 + (i & 1);
  }
  SHOW(sorted, n);
}

// With no iterations, what the subscripts would do is no reason to fall back.
static void skip(int from, int to, int stride, float *out) {
#pragma omp parallel for
  for (unsigned i = from; i < (unsigned)to; i++) out[i * stride] = 1;
}

int main(int argc, char **argv) {
  int w = 8 + argc, h = 6 + argc;
  float *in = fenced(w * h * sizeof *in), *out = fenced(w * h * sizeof *out);
  for (int i = 0; i < w * h; i++) in[i] = i * 7 % 13;
  skip(3, argc - 1, w, out);
  guards(w, h, in, out);
  walks(w * h, in, out);
  searches(w, h, in, out);
  unknowns(w * h, in, out);
}
