// Loops for frame.ts, each with the rewrites of the CPU strategy that it must get.
export const CASES = [
  {
    what: 'a loop that lanes leave at different times',
    rewrites: ['vectorise'],
    text: `PARALLEL reduction(+ : total)
      for (int i = 0; i < n * m; i++) {
        unsigned value = LAST(u, n * m)[i] % 1000 + 1, steps = 0;
        while (value != 1) value = value & 1 ? 3 * value + 1 : value / 2, steps++;
        LAST(out, n * m)[i] = steps, total += steps;
      }`,
  },
  {
    what: 'a filter with clamped, guarded and periodic borders',
    rewrites: ['peel', 'vectorise'],
    text: `const double *in = LAST(a, n * m);
      PARALLEL
      for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++) {
          int left = j > 0 ? j - 1 : 0;
          double sum = in[i * m + left] + in[i * m + (j + 1) % m];
          for (int q = -2; q <= 2; q++) if (j + q >= 0 && j + q < m) sum += in[i * m + j + q] * b[q + 2];
          x[i * m + j] = j == m - 1 ? -sum : sum;
        }`,
  },
  {
    what: 'a search for the nearest of some points',
    rewrites: ['transpose', 'specialise'],
    text: `PARALLEL
      for (int i = 0; i < n; i++) {
        float nearest = 1e30f;
        for (int c = 0; c < m; c++) {
          float distance = 0;
          for (int d = 0; d < p; d++) {
            float gap = LAST(f, n * p)[i * p + d] - f[c * p + d];
            distance += gap * gap;
          }
          if (distance < nearest) nearest = distance, z[i] = c;
        }
      }`,
  },
  {
    what: 'a table over an array of structs',
    rewrites: ['split', 'vectorise'],
    text: `const struct { double x, y, z; } *point = (const void *)LAST(a, 3 * m);
      PARALLEL
      for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++) x[i * m + j] = point[j].x * b[i] + point[j].y / sqrt(b[i]) - point[j].z;`,
  },
  {
    what: 'sums down columns',
    rewrites: ['jam', 'vectorise'],
    text: `PARALLEL
      for (int j = 0; j < n; j++) {
        unsigned count = 0;
        for (int i = 0; i < m; i++) x[j] += LAST(a, n * m)[i * n + j], count += u[i * n + j] & 1;
        z[j] = count;
      }`,
  },
  {
    what: 'a convolution layer',
    rewrites: ['tile', 'pack'],
    text: `float (*result)[3][m] = (void *)y;
      const float (*image)[5][m + 2] = (const void *)LAST(f, p * 5 * (m + 2));
      PARALLEL
      for (int o = 0; o < n; o++)
        for (int row = 0; row < 3; row++)
          for (int j = 0; j < m; j++) {
            float sum = 0;
            for (int c = 0; c < p; c++)
              for (int s = 0; s < 3; s++)
                for (int t = 0; t < 3; t++) sum += image[c][row + s][j + t] * f[((o * p + c) * 3 + s) * 3 + t];
            result[o][row][j] = sum > 0 ? sum : 0;
          }`,
  },
  {
    what: 'an inner loop whose last value is used',
    rewrites: ['vectorise'],
    text: `PARALLEL
      for (int i = 0; i < n; i++) {
        double last = -1;
        for (int j = 0; j < m; j++) last = a[i * m + j] / b[j], x[i * m + j] = last;
        y[i] = last;
      }`,
  },
  {
    what: 'a product on tables of row pointers',
    rewrites: ['tile', 'pack'],
    text: `const double *left[n], *right[p];
      double *result[n];
      for (int i = 0; i < n; i++) left[i] = a + (n - 1 - i) * p, result[i] = x + i * (m + 3);
      for (int k = 0; k < p; k++) right[k] = LAST(b, (k + 1) * m);
      PARALLEL
      for (int i = 0; i < n; i++)
        for (int k = 0; k < p; k++)
          for (int j = 0; j < m; j++) result[i][j] += left[i][k] * right[k][j];`,
  },
  {
    what: 'sums in structs, under a cutoff',
    rewrites: ['vectorise'],
    text: `struct { double at[2], force[2]; } *atom = (void *)LAST(x, 4 * n);
      PARALLEL
      for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
          if (i == j) continue;
          double gap[2], r2 = 0;
          for (int d = 0; d < 2; d++) {
            gap[d] = atom[i].at[d] - atom[j].at[d];
            gap[d] -= rint(gap[d]), r2 += gap[d] * gap[d];
          }
          if (r2 < 0.01) for (int d = 0; d < 2; d++) atom[i].force[d] += gap[d] / (1 + r2);
        }`,
  },
  {
    what: 'the rows of a sparse matrix',
    rewrites: ['prefetch'],
    text: `int start[n + 1];
      for (int i = 0; i <= n; i++) start[i] = i ? start[i - 1] + u[i] % (p + 1) : 0;
      const double *value = LAST(a, start[n]);
      PARALLEL
      for (int i = 0; i < n; i++) {
        double sum = 0;
        for (int k = start[i]; k < start[i + 1]; k++) sum += value[k] * b[bytes[k]];
        x[i] = sum;
      }`,
  },
  {
    what: 'long rows at every alignment, written anew and in place',
    rewrites: ['vectorise'],
    text: `int width = m * p / 4;
      PARALLEL
      for (int i = 0; i < n; i++) {
        for (int j = 1; j < width; j++) x[i * (width + 2) + j] = a[i + j] - LAST(b, width)[j - 1];
        for (int j = 0; j < width; j++) z[i * (width + 2) + j] += u[j];
      }`,
  },
  {
    what: 'a stencil that chooses its neighbours at the borders',
    rewrites: ['peel', 'vectorise'],
    text: `const float *in = LAST(f, n * m);
      PARALLEL
      for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++) {
          int at = i * m + j, left = j == 0 ? at : at - 1, right = j == m - 1 ? at : at + 1;
          int above = i == 0 ? at : at - m, below = i == n - 1 ? at : at + m;
          y[at] = (in[left] + in[right]) / 3 + in[above] * in[below];
        }`,
  },
  {
    what: 'a matrix-vector product',
    rewrites: ['transpose', 'vectorise'],
    text: `int width = m * p / 4;
      PARALLEL
      for (int i = 0; i < n; i++) {
        float sum = 0;
        for (int j = 0; j < width; j++) sum += LAST(f, n * width)[i * width + j] * f[j];
        y[i] = sum;
      }`,
  },
  {
    what: 'dot products of bytes and of shorts, in groups',
    rewrites: ['vectorise'],
    text: `const signed char *weights = (const void *)LAST(bytes, n * 16 * m);
      const short *wide = (const void *)u;
      PARALLEL
      for (int i = 0; i < n; i++) {
        float sum = 0;
        for (int group = 0; group < 16; group++) {
          int dot = 0, other = 0;
          for (int k = 0; k < m; k++) dot += weights[(i * 16 + group) * m + k] * (signed char)bytes[group * m + k];
          for (int k = 0; k < p; k++) other += wide[i + k] * bytes[k];
          sum += (float)dot * f[group] + other;
        }
        y[i] = sum;
      }`,
  },
  {
    what: 'binary searches, and a lookup by their result',
    rewrites: ['vectorise'],
    text: `PARALLEL
      for (int i = 0; i < n * m; i++) {
        int low = 0, high = p;
        while (high - low > 1) {
          int middle = low + (high - low) / 2;
          if (b[middle] > a[i]) high = middle;
          else low = middle;
        }
        LAST(x, n * m)[i] = a[low] / b[low] + u[i] / (unsigned)(m + 1) + (int)u[i] % (p + 2);
      }`,
  },
  {
    what: 'a flat counter that is divided into rows and columns',
    rewrites: ['vectorise'],
    text: `PARALLEL
      for (int at = 0; at < n * m; at++) {
        int row = at / m, column = at % m;
        x[column * n + row] = sqrt(b[row]) / b[column] + sqrtf(fabsf(f[at]));
      }`,
  },
  {
    what: 'rows that are scaled by their greatest element and their sum',
    rewrites: ['vectorise'],
    text: `PARALLEL
      for (int i = 0; i < n; i++) {
        const float *row = LAST(f, n * m) + i * m;
        float most = -1e30f, sum = 0;
        for (int j = 0; j < m; j++) if (row[j] > most) most = row[j];
        for (int j = 0; j < m; j++) y[i * m + j] = 1 / sqrtf(1 + most - row[j]), sum += y[i * m + j];
        for (int j = 0; j < m; j++) y[i * m + j] /= sum;
      }`,
  },
];
