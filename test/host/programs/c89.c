/* C89, with a macro `size` that comes from the command line. */
#include <stdio.h>
#include <stdlib.h>
#include <math.h>

struct point { double x; float y; int id; };

static double weight(double x)
{
  static const double table[3] = {1, 2, 3};
  return x * table[(int)x % 3];
}

static double work(int n, const int *order, struct point *p, unsigned char flag, float scale, size_t count)
{
  int i, k, last = 0;
  size_t u;
  long bins[4] = {0, 0, 0, 0};
  double sum = 0;
#pragma omp parallel for reduction(+ : sum, bins) private(k) lastprivate(last) if (n > 1)
  for (i = 0; i < n; i++) {
    double row[4];
    for (k = 0; k < 4; k++) row[k] = p[order[i]].x * k;
    sum += row[i & 3] + weight(p[i].x) + sqrt((double)(p[i].y * scale));
    bins[i & 3] += flag;
    last = i;
  }
#pragma omp parallel default(none) shared(p, count, sum)
  {
#pragma omp for reduction(+ : sum)
    for (u = 0; u < count; u++) { p[u].id += size; sum += p[u].x; }
  }
  return sum + last + (double)bins[1];
}

int main(void)
{
  int i, order[9];
  struct point *p = (struct point *)calloc(9, sizeof *p);
  if (!p) return 1;
  for (i = 0; i < 9; i++) { order[i] = i * 4 % 9; p[i].x = i; p[i].y = (float)i; }
  printf("%.10g\n", work(9, order, p, 2, 4, 9));
  printf("%d\n", p[3].id);
  free(p);
  return 0;
}
