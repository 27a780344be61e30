// Runs loops at tiny and prime sizes, and holds every byte that they write to OpenMP's result. Each
// array ends at a page that cannot be touched, so a lane that reads too far crashes the program.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildText, scratch, type BuildOptions, type RunOptions } from '../support/index.js';

/** The last is large enough for every rewrite, so it shows which variant a loop prefers. */
const SIZES = '{1, 1, 1}, {2, 3, 5}, {7, 17, 2}, {17, 7, 11}, {37, 31, 19}, {131, 67, 41}';

/**
 * Each case is a statement over `n`, `m` and `p`. It may read `a` and `b` (double), `f` (float), `u`
 * (unsigned) and `bytes`, and write `x` (double), `y` (float), `z` (unsigned), `out` (bytes) and
 * `total`. Arrays have `length` elements; `LAST(a, count)` is the address of the last `count`.
 */
function programOf(cases: readonly string[], sizes: string) {
  return `#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
enum { length = 1 << 18 };
#define LAST(array, count) ((array) + length - (count))
#define ARRAYS const double *a, const double *b, const float *f, const unsigned *u, \\
  const unsigned char *bytes, double *x, float *y, unsigned *z, unsigned char *out

${cases
  .map(
    (text, at) => `static unsigned case${at}(int n, int m, int p, ARRAYS) {
  unsigned total = 0;
  ${text.replace(/^\s*PARALLEL\b/gm, '\n#pragma omp parallel for')}
  return total;
}`,
  )
  .join('\n')}

static void *guarded(size_t element) {
  char *start = mmap(0, length * element + (1 << 16), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(start, length * element, PROT_READ | PROT_WRITE);
  return start;
}

static unsigned long hash(const void *array, size_t element) {
  unsigned long sum = 0, word;
  for (size_t at = 0; at < length * element; at += sizeof word)
    memcpy(&word, (const char *)array + at, sizeof word), sum = (sum ^ sum >> 29) * 1099511628211u + word;
  return sum;
}

int main(void) {
  static const int sizes[][3] = {${sizes}};
  unsigned (*const cases[])(int, int, int, ARRAYS) = {${cases.map((_, at) => `case${at}`).join(', ')}};
  double *a = guarded(8), *b = guarded(8), *x = guarded(8);
  float *f = guarded(4), *y = guarded(4);
  unsigned *u = guarded(4), *z = guarded(4);
  unsigned char *bytes = guarded(1), *out = guarded(1);
  for (unsigned i = 0; i < length; i++) {
    u[i] = (i * 2654435761u) >> 7, bytes[i] = u[i] >> 5;
    a[i] = u[i] % 1009 / 331.0 - 1.3, b[i] = u[i] % 997 / 499.0 + 0.1, f[i] = u[i] % 991 / 97.0f - 4;
  }
  for (size_t c = 0; c < sizeof cases / sizeof *cases; c++)
    for (size_t s = 0; s < sizeof sizes / sizeof *sizes; s++) {
      memcpy(x, b, length * 8), memcpy(y, f, length * 4), memcpy(z, u, length * 4), memset(out, 7, length);
      unsigned total = cases[c](sizes[s][0], sizes[s][1], sizes[s][2], a, b, f, u, bytes, x, y, z, out);
      printf("case%zu size%zu t%x x%lx y%lx z%lx out%lx\\n", c, s, total, hash(x, 8), hash(y, 4), hash(z, 4), hash(out, 1));
    }
}
`;
}

export async function buildCases(
  cases: readonly string[],
  { sizes = SIZES, ...options }: BuildOptions & { readonly sizes?: string } = {},
) {
  const flags = ['-ffp-contract=off', ...(options.flags ?? [])];
  const program = await buildText(programOf(cases, sizes), { ...options, flags });
  return {
    program,
    /** Compares with OpenMP, and gives the variant that each loop ran last, in the order of the cases. */
    async variants(options: RunOptions = {}): Promise<string[]> {
      const record = join(scratch(), 'record');
      await program.check({ ...options, env: { ...options.env, OMP2CL_RECORD: record } });
      const loops: { line: number; variant: string }[] = JSON.parse(
        readFileSync(record, 'utf8'),
      ).loops;
      return loops.sort((left, right) => left.line - right.line).map(({ variant }) => variant);
    },
  };
}
