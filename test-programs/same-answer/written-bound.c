// An iteration stores its own bound, and character stores through another pointer then change it.
// expect: fallback
#include <stdio.h>
static int steps[64];
static void shorten(int *whole, unsigned char *bytes, int n) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    int count = 0;
    whole[i * 8] = i & 3;
    for (int j = 0; j < (whole[i * 8] & 3) + 1; j++) bytes[i * 32 + j] = count++;
    steps[i] = count;
  }
}
int main(void) {
  static int rows[64 * 8], apart[64 * 8];
  shorten(rows, (unsigned char *)apart, 64);
  printf("%d %d %d %d\n", steps[0], steps[1], steps[2], steps[3]);
  shorten(rows, (unsigned char *)rows, 64);
  printf("%d %d %d %d\n", steps[0], steps[1], steps[2], steps[3]);
}
