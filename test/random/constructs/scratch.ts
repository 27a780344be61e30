// Each thread has a line of scratch, which an iteration fills and then reads. In the near misses,
// what one iteration leaves there is read by the next, or after the loop.
import { MOST_THREADS, WIDTH, type Construct, type Frame } from './frame.js';

interface Storage {
  /** Around the region. */
  readonly outside?: readonly [string, string];
  /** Around the loop. The first declares `line`, of `w` elements. */
  readonly inside: readonly [string, string];
}

function randomStorage({ dice }: Frame, type: string): Storage {
  const pool = dice.pick([`malloc(3 * w * sizeof *pool)`, `calloc(3 * w, sizeof *pool)`]);
  const derived = dice.pick(['pool', 'pool + w', '&pool[2 * w]', 'pool + 1', 'pool + me % 3 * w']);
  const shared = `${type} *pool = malloc(${MOST_THREADS} * w * sizeof *pool)`;
  return dice.pick<Storage>([
    { inside: [`${type} *pool = ${pool}, *line = ${derived};`, 'free(pool);'] },
    { inside: [`${type} *pool = ${pool};\n${type} *line = ${derived};`, 'free(pool);'] },
    { inside: [`${type} pool[3 * ${dice.pick(['w', WIDTH])}], *line = ${derived};`, ''] },
    { inside: [`${type} line[${dice.pick(['w', WIDTH])}];`, ''] },
    {
      inside: [
        `char *bytes = malloc(64 + w * sizeof(${type}));\n${type} *line = (${type} *)(bytes + 64);`,
        'free(bytes);',
      ],
    },
    {
      inside: [
        `struct { int size; ${type} *cells; } work = {w, malloc(w * sizeof(${type}))};\n${type} *line = work.cells;`,
        'free(work.cells);',
      ],
    },
    { outside: [`${shared};`, 'free(pool);'], inside: [`${type} *line = pool + me * w;`, ''] },
    {
      outside: [
        `${shared}, *lines[${MOST_THREADS}];\nfor (int t = 0; t < ${MOST_THREADS}; t++) lines[t] = pool + t * w;`,
        'free(pool);',
      ],
      inside: [`${type} *line = lines[me];`, ''],
    },
  ]);
}

export function scratchLines(frame: Frame): Construct {
  const { dice } = frame;
  const type = dice.pick(['int', 'double', 'short', 'long', 'float']);
  const { outside = ['', ''], inside } = randomStorage(frame, type);
  const schedule = frame.schedule();
  const use = schedule.isStatic && dice.chance(20) ? dice.pick(['carried', 'kept']) : 'scratch';
  const value = frame.values({ type: 'int', text: () => 'k', limit: WIDTH }).below(200, 1);
  const each = 'for (int k = 0; k < w; k++)';
  const read = dice.pick(['w - 1 - k', '(k + i) % w', 'k / 2', 'k']);
  return {
    lines: [
      `int w = ${dice.pick([`${dice.between(1, WIDTH)}`, `n % ${WIDTH} + 1`])};`,
      outside[0],
      `#pragma omp parallel ${frame.teamClause}`,
      '{\nint me = omp_get_thread_num();',
      inside[0],
      ...(use !== 'scratch' || dice.chance(20) ? [`${each} line[k] = me;`] : []),
      `#pragma omp for ${schedule.clause}`,
      `${frame.header()} {`,
      `${each} ${use === 'carried' ? 'if ((i + k) % 3) ' : ''}line[k] = ${value} + (int)i;`,
      `${each} out[i * ${WIDTH} + k] += (long)line[${read}];`,
      '}',
      ...(use === 'kept' ? ['out[me] += (long)line[w - 1];'] : []),
      inside[1],
      '}',
      outside[1],
    ],
    mayStay: use !== 'scratch',
  };
}
