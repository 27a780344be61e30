#define _GNU_SOURCE
#include <stdio.h>

FILE *open_over(void *bytes, size_t size, const char *mode) { return fmemopen(bytes, size, mode); }
