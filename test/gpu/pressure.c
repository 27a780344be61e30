// Nests whose tiles would each need over 128 registers, for a reason of their own.
#include <math.h>

// Each fetch has three subscripts.
void wide_filter(int n, int channels, int filters, const float *in, const float *w, float *out) {
#pragma omp parallel for
  for (int m = 0; m < filters; m++)
    for (int y = 0; y < n; y++)
      for (int x = 0; x < n; x++) {
        float sum = 0;
        for (int c = 0; c < channels; c++)
          for (int a = 0; a < 7; a++)
            for (int b = 0; b < 7; b++)
              sum += in[(c * (n + 6) + y + a) * (n + 6) + x + b] *
                     w[((m * channels + c) * 7 + a) * 7 + b];
        out[(m * n + y) * n + x] = sum;
      }
}

// Each point reads 25 doubles.
void wide_stencil(int n, const double *in, double *out) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      double sum = 0;
      for (int y = 0; y < 5; y++)
        for (int x = 0; x < 5; x++) sum += in[(i + y) * (n + 4) + j + x] * (x + y + 1);
      out[i * n + j] = sum;
    }
}

// Each point calls a math function.
void sines(int n, int d, const float *a, const float *b, float *out) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      float sum = 0;
      for (int k = 0; k < d; k++) sum += sinf(a[i * d + k] * b[j * d + k]);
      out[i * n + j] = sum;
    }
}

// Each point carries five doubles.
void correlation(int n, int d, const double *a, double *out) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      double xy = 0, xs = 0, ys = 0, xx = 0, yy = 0;
      for (int k = 0; k < d; k++) {
        double x = a[i * d + k], y = a[j * d + k];
        xy += x * y, xs += x, ys += y, xx += x * x, yy += y * y;
      }
      out[i * n + j] = (d * xy - xs * ys) / sqrt((d * xx - xs * xs) * (d * yy - ys * ys));
    }
}
