// Launches in every position that C allows a call, and host code of many shapes between them.
// expect: offload
#include "../show.h"
#include <assert.h>
#include <string.h>

enum { ROWS = 12, COLS = 40 };
typedef struct { double *cells; int count; char name[8]; } Field;
typedef struct { double first, last; } Ends;
static double grid[ROWS][COLS], total;
extern double late[];

#define TWICE(statement) statement; statement
#define CELL(k) grid[(k) / COLS][(k) % COLS]

static int relax(double *v, int n) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) v[i] = v[i] / 2 + i % 11;
  return n;
}
static void in_team(double *v, int n) {
#pragma omp for
  for (int i = 0; i < n; i++) v[i] += 1;
}
static Ends ends_of(Field f) { return relax(f.cells, f.count), (Ends){f.cells[0], f.cells[f.count - 1]}; }
static void edges(int rows, int cols, double m[rows][cols]) {
  relax(m[0], rows * cols);
  for (int i = 1; i < rows; i++) m[i][cols - 1] = m[i - 1][0];
  relax(m[0], rows * cols);
}
static void levels(double *v, int n) {
  double coarse[COLS];
  if (n < 4) return;
  memcpy(coarse, v, n / 2 * sizeof *v);
  relax(coarse, n / 2);
  levels(coarse, n / 2);
  v[1] += coarse[1];
  relax(v, n);
}
static void report(const Field *f, int when) {
  if (when) printf("%s %g\n", f->name, f->cells[f->count / 2]);
}

int main(void) {
  double *all = grid[0];
  Field field = {all, ROWS * COLS, "field"};
  int (*const step)(double *, int) = relax;
  int done = relax(all, COLS), again = relax(all + COLS, COLS) + (int)grid[0][3];
  for (relax(late, 9); relax(all, COLS) && done > 38; done -= relax(all, 1)) late[done % 9] += all[done - 30];
  do CELL(again) += late[2];
  while (step(all, ROWS * COLS) && --again > 40);
  total += done % 2 ? ends_of(field).last : ends_of(field).first + grid[1][1];
  TWICE(relax(all, 50));
  TWICE(all[7] += 1);
  assert(relax(all, 20) && all[19] > 0);
  if (all[5] > 1e9) return 1;
  else if (relax(all, 8) < all[5]) all[6] = 0;
  else edges(ROWS, COLS, grid);
  levels(all, COLS);
  for (int k = 0; k < 3; k++) relax(all, field.count), report(&field, k == 1);
#pragma omp parallel default(none) shared(all, total) firstprivate(done)
  {
    in_team(all, COLS);
#pragma omp master
    total += all[done];
#pragma omp barrier
    in_team(all, COLS);
  }
  printf("%.12g\n", total);
  SHOW(all, ROWS * COLS);
  SHOW(late, 9);
}

double late[9];
