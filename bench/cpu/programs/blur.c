// A weighted blur of an 8-bit image, with clamped borders.
#include "../checksum.h"
#include <stdint.h>
#include <stdlib.h>

static int clamp(int value, int end) { return value < 0 ? 0 : value >= end ? end - 1 : value; }

void blur(int width, int height, int radius, const float *weight, const uint8_t *in, uint8_t *out) {
#pragma omp parallel for
  for (int y = 0; y < height; y++)
    for (int x = 0; x < width; x++) {
      float sum = 0;
      for (int dy = -radius; dy <= radius; dy++)
        for (int dx = -radius; dx <= radius; dx++)
          sum += weight[(dy + radius) * (2 * radius + 1) + dx + radius] *
                 in[clamp(y + dy, height) * width + clamp(x + dx, width)];
      out[y * width + x] = sum > 255 ? 255 : (uint8_t)sum;
    }
}

int main(int argc, char **argv) {
  int width = 1920, height = 1080, radius = argc > 1 ? atoi(argv[1]) : 4;
  int taps = (2 * radius + 1) * (2 * radius + 1);
  uint8_t *a = malloc(width * height), *b = malloc(width * height);
  float *weight = malloc(taps * sizeof *weight);
  for (int i = 0; i < taps; i++) weight[i] = (1 + i % 3) / 128.0f;
  for (int i = 0; i < width * height; i++) a[i] = i * 2654435761u >> 27;
  for (int frame = 0; frame < 20; frame++) blur(width, height, radius, weight, a, b), a[frame]++;
  CHECKSUM(b, width * height);
}
