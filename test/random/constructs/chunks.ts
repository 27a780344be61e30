// Loops with a chunk size. A chunk runs in order on one thread, so its iterations may depend on
// each other. In a body, `i` is the iteration's number from 0, whatever the counter is.
import { WIDTH, type Construct, type Frame } from './frame.js';

function numberedLoop({ dice }: Frame) {
  const [low, step] = [dice.between(1, 9), dice.between(1, 3)];
  return dice.pick([
    'for (int i = 0; i < n; i++) {',
    'for (long i = 0; i < n; i++) {',
    `for (int c = ${low}; c < ${low} + n * ${step}; c += ${step}) {\nint i = (c - ${low}) / ${step};`,
    'for (int c = n - 1; c >= 0; c--) {\nint i = n - 1 - c;',
  ]);
}

export function chunks(frame: Frame): Construct {
  const { dice } = frame;
  const size = dice.pick([1, 2, 3, 4, 8, 16, 100]);
  const chunk = dice.pick([`${size}`, `${size}`, 'size']);
  const kind = dice.pick(['static', 'static', 'dynamic', 'monotonic: dynamic']);
  const value = frame.values().of('unsigned', dice.between(0, 1));
  const pragma = `#pragma omp parallel for ${frame.teamClause} schedule(${kind}, ${chunk})`;
  const before = `int size = n < 0 ? 1 : ${size};`;
  if (dice.chance(12)) {
    const rows = `for (int i = 0; i < n; i++)\nfor (int j = 0; j < ${chunk}; j++)`;
    const body = `out[i * ${WIDTH}] = out[i * ${WIDTH}] * 3 + j + ${value};`;
    return { lines: [before, `${pragma} collapse(2)`, rows, body] };
  }
  const body = dice.pick([
    `out[i] += ${value};`,
    `out[i] = i % ${chunk} ? out[i - 1] * 3 + 1 : ${value};`,
    `if (i % ${chunk} > 1) out[i] += out[i - 2] + ${value};`,
    `if ((i + 1) % ${chunk} && i + 1 < n) out[i] = out[i + 1] + ${value};`,
    `out[i / ${chunk}] += ${value};`,
    `out[i / ${chunk}] = ${value};`,
    `if (ints[i] > 0) out[i / ${chunk}] |= 1ul << i % 64;`,
    `((unsigned char *)out)[i / ${chunk}] ^= ${value};`,
    `out[i] += out[i - i % ${chunk}] + ${value};`,
  ]);
  return { lines: [before, pragma, numberedLoop(frame), frame.sometimes(body), '}'] };
}
