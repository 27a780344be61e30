// Lowers small loops to the IR, with no C compiler beyond its preprocessor.
import { lowerLoop } from '../../src/lowering/lower-loop.js';
import { parse } from '../frontend/parsing.js';

export const PARALLEL = '\n#pragma omp parallel for\n';

/** The loops of a function of `double *a, *b, *c`, `int *at` and `int n, m`. */
export function lowerAll(code: string) {
  const unit = parse(
    `void f(double *a, double *b, double *c, int *at, int n, int m) {${code}\n}`,
    'gcc',
    ['-O2'],
  );
  return unit.loops.map((site) => lowerLoop(site, { unit, definitions: [] }).loop);
}

/** A parallel loop over `0 <= i < n` with this body. */
export function lower(body: string) {
  const [loop] = lowerAll(`${PARALLEL} for (int i = 0; i < n; i++) { ${body} }`);
  if (!loop) throw new Error('no loop was found');
  return loop;
}
