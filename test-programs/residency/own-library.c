// Another file defines a function that a system header declares, and it reads a kernel's results.
// expect: offload
// with: solver/generator.c
#include <stdio.h>
#include <stdlib.h>

int pool[256];

int main(void) {
  for (int step = 0; step < 3; step++) {
#pragma omp parallel for
    for (int i = 0; i < 256; i++) pool[i] += i + step;
    printf("%ld\n", random());
  }
}
