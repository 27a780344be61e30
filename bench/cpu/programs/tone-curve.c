// A gamma curve and a sigmoid over interleaved colour channels.
#include "../checksum.h"
#include <math.h>
#include <stdlib.h>

static float curve(float value, float gamma) {
  float linear = value < 0.04f ? value / 12.92f : powf((value + 0.055f) / 1.055f, gamma);
  return 1 / (1 + expf(4 - 8 * linear));
}

int main(void) {
  int pixels = 1 << 20;
  float *rgb = malloc(3 * pixels * sizeof *rgb), *grey = calloc(pixels, sizeof *grey);
  for (int i = 0; i < 3 * pixels; i++) rgb[i] = i * 7 % 256 / 255.0f;
  for (int frame = 0; frame < 120; frame++) {
    float gamma = 2 + frame / 200.0f;
#pragma omp parallel for
    for (int i = 0; i < pixels; i++)
      grey[i] += 0.3f * curve(rgb[3 * i], gamma) + 0.6f * curve(rgb[3 * i + 1], gamma) +
                 0.1f * curve(rgb[3 * i + 2], gamma);
  }
  CHECKSUM(grey, pixels);
}
