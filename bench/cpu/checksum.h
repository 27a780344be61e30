// Prints a weighted sum of an array, by which the benchmark holds all builds to one answer.
#include <stdio.h>

#define CHECKSUM(array, length)                                                                    \
  do {                                                                                             \
    double sum_ = 0;                                                                               \
    for (long at_ = 0; at_ < (length); at_++) sum_ += (array)[at_] * (double)(1 + (at_ & 7));      \
    printf("%.12g\n", sum_);                                                                       \
  } while (0)
