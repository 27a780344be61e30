// A Julia set in single precision: a called function whose loop returns early.
#include "../checksum.h"
#include <stdint.h>
#include <stdlib.h>

static int escape(float x, float y, int limit) {
  for (int step = 0; step < limit; step++) {
    float xx = x * x, yy = y * y;
    if (xx + yy > 4) return step;
    y = 2 * x * y + 0.745f;
    x = xx - yy - 0.123f;
  }
  return limit;
}

int main(void) {
  int width = 2000, height = 1500;
  uint16_t *image = malloc(width * height * sizeof *image);
#pragma omp parallel for schedule(dynamic, 1024)
  for (int pixel = 0; pixel < width * height; pixel++)
    image[pixel] = escape(pixel % width * 3.0f / width - 1.5f, pixel / width * 2.4f / height - 1.2f, 2000);
  CHECKSUM(image, width * height);
}
