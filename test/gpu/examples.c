// Loops in the styles that programs really use, with sizes that only the run knows. The argument
// names the one to run.
#include "show.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* ---- Contractions ---- */

static void product_transposed(int n, const float *a, const float *b, float *c) {
#pragma omp parallel for collapse(2)
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      float sum = 0;
      for (int k = 0; k < n; k++) sum += a[i * n + k] * b[j * n + k];
      c[i * n + j] = sum;
    }
}

static void product_imperfect(size_t n, const float *a, const float *b, float *c) {
#pragma omp parallel for
  for (size_t j = 0; j < n; j++) {
    for (size_t i = 0; i < n; i++) c[i + j * n] *= 0.5f;
    for (size_t k = 0; k < n; k++) {
      float scale = b[k + j * n];
      for (size_t i = 0; i < n; i++) c[i + j * n] += scale * a[i + k * n];
    }
  }
}

static void min_plus(int n, float a[n][n], float b[n][n], float c[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      float best = INFINITY;
      for (int k = 0; k < n; k++)
        if (a[k][i] + b[k][j] < best) best = a[k][i] + b[k][j];
      c[i][j] = best;
    }
}

static void product_row_pointers(int n, float **a, float **b, float **c) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      c[i][j] = 0;
      for (int k = 0; k < n; k++) c[i][j] += a[i][k] * b[k][j];
    }
}

static void product_blocked(int n, const float *a, const float *b, float *c) {
#pragma omp parallel for
  for (int ii = 0; ii < n; ii += 20)
    for (int jj = 0; jj < n; jj += 20)
      for (int kk = 0; kk < n; kk += 20)
        for (int i = ii; i < ii + 20 && i < n; i++)
          for (int j = jj; j < jj + 20 && j < n; j++)
            for (int k = kk; k < kk + 20 && k < n; k++) c[i * n + j] += a[i * n + k] * b[k * n + j];
}

static void convolution(int filters, int channels, int h, int w, const float *in,
                        const float *weight, float *out) {
#pragma omp parallel for collapse(2)
  for (int f = 0; f < filters; f++)
    for (int y = 0; y < h; y++)
      for (int x = 0; x < w; x++) {
        float sum = 0;
        for (int c = 0; c < channels; c++)
          for (int dy = 0; dy < 3; dy++)
            for (int dx = 0; dx < 3; dx++)
              sum += in[(c * (h + 2) + y + dy) * (w + 2) + x + dx] *
                     weight[((f * channels + c) * 3 + dy) * 3 + dx];
        out[(f * h + y) * w + x] = sum;
      }
}

/* ---- Stencils and transposes ---- */

static int clamp(int value, int most) { return value < 0 ? 0 : value > most ? most : value; }

static void blur_clamped(int h, int w, const float *in, float *out) {
#pragma omp parallel for
  for (int y = 0; y < h; y++)
    for (int x = 0; x < w; x++) {
      float sum = 0;
      for (int dy = -2; dy <= 2; dy++)
        for (int dx = -2; dx <= 2; dx++) sum += in[clamp(y + dy, h - 1) * w + clamp(x + dx, w - 1)];
      out[y * w + x] = sum;
    }
}

static void neighbours_periodic(int h, int w, const float *in, float *out) {
#pragma omp parallel for
  for (int y = 0; y < h; y++)
    for (int x = 0; x < w; x++) {
      float sum = 0;
      for (int dy = -1; dy <= 1; dy++)
        for (int dx = -1; dx <= 1; dx++)
          if (dx || dy) sum += in[(y + dy + h) % h * w + (x + dx + w) % w];
      out[y * w + x] = sum;
    }
}

static void seven_points(int nz, int ny, int nx, int plane, int row, const float *in, float *out) {
#pragma omp parallel for
  for (int z = 1; z < nz - 1; z++)
    for (int y = 1; y < ny - 1; y++) {
      const float *u = in + z * plane + y * row;
      for (int x = 1; x < nx - 1; x++)
        out[z * plane + y * row + x] =
            u[x - 1] + u[x + 1] + u[x - row] + u[x + row] + u[x - plane] + u[x + plane] - 6 * u[x];
    }
}

static void transpose_collapsed(int n, int m, const float *in, float *out) {
#pragma omp parallel for
  for (int at = 0; at < n * m; at++) out[at % m * n + at / m] = in[at];
}

static void interior(int n, int m, const float *in, float *out) {
#pragma omp parallel for
  for (int i = 1; i < n - 1; i++)
    for (int j = 1; j < m - 1; j++) out[i * m + j] += in[i * m + j];
}

/* ---- Rows ---- */

static void dense_rows(int n, int m, const float *a, const float *x, float *y) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < m; j++) y[i] += a[i * m + j] * x[j];
}

static void sparse_guarded(int n, const int *start, const int *column, const float *value,
                           const float *x, float *y) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float sum = 0, diagonal = 1;
    for (int k = start[i]; k < start[i + 1]; k++) {
      if (column[k] == i) diagonal = value[k];
      else sum += value[k] / 3 * x[column[k]];
    }
    y[i] = sum * diagonal;
  }
}

static void normalise_rows(int n, int m, float *a) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float sum = 1;
    for (int j = 0; j < m; j++) sum += a[i * m + j];
    for (int j = 0; j < m; j++) a[i * m + j] /= sum;
  }
}

/* ---- Records ---- */

typedef struct {
  float position[3], velocity[3];
  double energy;
  char alive;
  int kind;
} Body;

static void mixed_members(int n, Body *bodies) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    if (!bodies[i].alive) continue;
    for (int d = 0; d < 3; d++) bodies[i].position[d] += bodies[i].velocity[d];
    bodies[i].energy += bodies[i].kind;
  }
}

typedef struct {
  float x, y, mass, force;
} Star;

static void all_pairs(int n, Star *stars) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float force = 0;
    for (int j = 0; j < n; j++) force += (stars[j].x - stars[i].x + stars[j].y) * stars[j].mass;
    stars[i].force = force;
  }
}

static const int EAST[9] = {0, 1, 0, -1, 0, 1, -1, -1, 1}, NORTH[9] = {0, 0, 1, 0, -1, 1, 1, -1, -1};

static void lattice(int h, int w, const float *from, float *to) {
#pragma omp parallel for
  for (int y = 0; y < h; y++)
    for (int x = 0; x < w; x++) {
      float f[9], density = 0;
      for (int q = 0; q < 9; q++) {
        f[q] = from[((y - NORTH[q] + h) % h * w + (x - EAST[q] + w) % w) * 9 + q];
        density += f[q];
      }
      for (int q = 0; q < 9; q++) to[(y * w + x) * 9 + q] = f[q] / 2 + density / 16;
    }
}

static void gathered_members(int n, const int *order, const Star *sky, float *out) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    const Star *star = &sky[order[i]];
    out[i] = (star->x + star->y) * star->mass + star->force;
  }
}

static void promoted(int n, int m, const float *a, float *sums) {
#pragma omp parallel for
  for (int j = 0; j < m; j++)
    for (int i = 0; i < n; i++) sums[j] += a[i * m + j];
}

#define RUN(name, ...) \
  if (!strcmp(argv[1], #name)) name(__VA_ARGS__)

int main(int argc, char **argv) {
  enum { ROOM = 8192 };
  int n = 46 + argc, *start = calloc(65, sizeof *start), *index = malloc(ROOM * sizeof *index);
  float *a = malloc(ROOM * sizeof *a), *b = malloc(ROOM * sizeof *b), *c = malloc(ROOM * sizeof *c);
  float **rows = malloc(3 * n * sizeof *rows);
  Body *bodies = calloc(256, sizeof *bodies);
  for (int i = 0; i < ROOM; i++) a[i] = i % 7, b[i] = i % 5, c[i] = i % 3, index[i] = i * 5 % 64;
  for (int i = 0; i < 64; i++) start[i + 1] = start[i] + 40 + i * 7 % 50;
  for (int i = 0; i < n; i++) rows[i] = a + i * n, rows[n + i] = b + i * n, rows[2 * n + i] = c + i * n;
  for (int i = 0; i < 256; i++) bodies[i] = (Body){{i, 1, 2}, {1, 2, i}, 0.1, i % 37 != 0, i};

  RUN(product_transposed, n, a, b, c);
  RUN(product_imperfect, n, a, b, c);
  RUN(min_plus, n, (void *)a, (void *)b, (void *)c);
  RUN(product_row_pointers, n, rows, rows + n, rows + 2 * n);
  RUN(product_blocked, n, a, b, c);
  RUN(convolution, 8, 4, 8, 32, a, b, c);
  RUN(blur_clamped, 32, 64, a, c);
  RUN(neighbours_periodic, 32, 64, a, c);
  RUN(seven_points, 10, 18, 34, 18 * 34, 34, a, c);
  RUN(transpose_collapsed, 64, 96, a, c);
  RUN(interior, 32, 255, a, c);
  RUN(dense_rows, 64, 128, a, b, c);
  RUN(sparse_guarded, 64, start, index, a, b, c);
  RUN(normalise_rows, 64, 128, c);
  RUN(all_pairs, 128, (Star *)c);
  RUN(gathered_members, 1024, index, (Star *)a, c);
  RUN(promoted, 32, 256, a, c);
  if (!strcmp(argv[1], "mixed_members"))
    for (int step = 0; step < 8; step++) mixed_members(256, bodies);
  if (!strcmp(argv[1], "lattice"))
    for (int step = 0; step < 8; step++) lattice(8, 32, step % 2 ? a : c, step % 2 ? c : a);

  for (int i = 0; i < 256; i++) b[i] = bodies[i].position[2] + bodies[i].energy;
  SHOW(b, 256);
  SHOW(c, ROOM);
}
