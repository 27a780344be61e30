import { join } from 'node:path';
import { translateUnit } from '../../src/pipeline.js';
import { loadUnit } from '../../src/toolchain/translator.js';
import { scratch } from '../support/index.js';

/** Makes each body a function of `double *a, int n`. Gives each loop's reason, or `translated`. */
export function verdictsOf(bodies: readonly string[], definitions = '') {
  const headers = ['omp', 'stdio', 'stdlib'].map((name) => `#include <${name}.h>\n`);
  const functions = bodies.map((body, at) => `void example${at}(double *a, int n) {\n${body}\n}\n`);
  const folder = scratch({
    'main.c': [...headers, definitions, '\n', ...functions].join(''),
  });
  const { loops } = translateUnit(loadUnit(join(folder, 'main.c')));
  return loops.map((loop) => (loop.translated ? 'translated' : loop.reasonId));
}
