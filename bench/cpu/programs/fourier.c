// A direct Fourier transform at uneven frequencies.
#include "../checksum.h"
#include <math.h>
#include <stdlib.h>

int main(void) {
  int samples = 12000, bins = 10000;
  double *signal = malloc(samples * sizeof *signal), *power = malloc(bins * sizeof *power);
  for (int t = 0; t < samples; t++) signal[t] = t % 29 - 14;
#pragma omp parallel for
  for (int k = 0; k < bins; k++) {
    double re = 0, im = 0, frequency = sqrt(k) / 40;
    for (int t = 0; t < samples; t++) {
      re += signal[t] * cos(frequency * t);
      im -= signal[t] * sin(frequency * t);
    }
    power[k] = re * re + im * im;
  }
  CHECKSUM(power, bins);
}
