void smooth(double *next, const double *now, int n) {
#pragma omp parallel for
  for (int i = 1; i < n - 1; i++) next[i] = (now[i - 1] + now[i] + now[i + 1]) / 3;
}
