#define PASTE(a, b) a##b
#define NAME(a, b) PASTE(a, b)
static T NAME(sum_, T)(int n) {
  T s = 0;
#pragma omp parallel for reduction(+ : s)
  for (int i = 0; i < n; i++) s += (T)i;
  return s;
}
