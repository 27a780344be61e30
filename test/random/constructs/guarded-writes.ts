// A loop over many rows writes an array that is long enough only for those that pass its guard.
// What follows that array is another heap block, a page that cannot be written, or live data.
// Sometimes one iteration does what no kernel can, so that the device's work must be undone.
import type { Construct, Frame } from './frame.js';

interface Placement {
  /** Declares `kept`, of `size` elements, and `tail`, of at least `rows`. */
  readonly before: string;
  readonly after: string;
}

function randomPlacement({ dice }: Frame, type: string): Placement {
  const tail = `${type} *tail = malloc(rows * sizeof *tail);`;
  return dice.pick<Placement>([
    {
      before: `${tail}\n${type} *kept = malloc(size * sizeof *kept);`,
      after: 'free(kept), free(tail);',
    },
    {
      before: `${type} *kept = calloc(size, sizeof *kept);\n${tail}`,
      after: 'free(tail), free(kept);',
    },
    {
      // Shrinking leaves a hole behind the array, which the next allocations fill.
      before: `${tail}\n${type} *kept = realloc(malloc((size + rows) * sizeof *kept + 2000), size * sizeof *kept);`,
      after: 'free(tail), free(kept);',
    },
    {
      before: `${type} *kept = malloc((size + rows) * sizeof *kept), *tail = kept + size;`,
      after: 'free(kept);',
    },
    {
      before: `long half = 16 * sysconf(_SC_PAGESIZE);
char *pages = mmap(NULL, 2 * half, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
mprotect(pages + half, half, ${dice.pick(['PROT_READ', 'PROT_NONE'])});
${type} *kept = (${type} *)(pages + half) - size;\n${tail}`,
      after: 'munmap(pages, 2 * half), free(tail);',
    },
  ]);
}

export function guardedWrites(frame: Frame): Construct {
  const { dice } = frame;
  const type = dice.pick(['double', 'int', 'long', 'unsigned char']);
  // With a long stride, the rows that fail the guard reach far into the heap.
  const isLarge = !frame.conditions.findsRaces;
  const stride = isLarge ? dice.pick([1, 40, 100]) : 1;
  const element = stride === 1 ? 'kept[i]' : `kept[i * ${stride}]`;
  const { before, after } = randomPlacement(frame, type);
  const guard = dice.pick(['length[i]', 'length[i]', 'length[i] > 1', 'i < live', 'i * i < live']);
  const write = (value: string) => `${element} ${dice.pick(['=', '+=', '+='])} ${value};`;
  const obstacle = dice.pick(['none', 'call', isLarge ? 'scratch' : 'none']);
  const body = {
    scratch: `double work[length[i] + 1];
for (int k = 0; k < 3; k++) work[k * length[i] / 2] = k + step;\n${write('(int)work[length[i] / 2]')}`,
    call: `${write('step + i')}\nif (length[i] > 5000) { char text[9]; ${element} += sprintf(text, "%d", i); }`,
  }[obstacle];
  return {
    lines: [
      `int live = n / 3 + 1, size = live * ${stride}, rows = live + n * ${dice.pick([1, 4, 12])};`,
      'int *length = calloc(rows, sizeof *length);',
      before,
      'for (int i = 0; i < size; i++) kept[i] = i;',
      'for (int i = 0; i < live; i++) length[i] = i % 4 * 3;',
      'for (int i = 0; i < rows; i++) tail[i] = i % 100;',
      ...(dice.chance(70) ? ['length[live / 2] = 9000;'] : []),
      'for (int step = 0; step < 2; step++) {',
      frame.parallelFor(),
      'for (int i = 0; i < rows; i++) {',
      `if (${guard}) {\n${body ?? write('step + ints[i]')}\n}`,
      ...(dice.chance(30) ? ['tail[i] += 1;'] : []),
      '}',
      dice.pick(['', 'tail[step % rows] += 2;', 'free(calloc(40 + step, 8));']),
      '}',
      'for (int i = 0; i < size; i++) note(kept[i]);',
      'for (int i = 0; i < rows; i++) note(tail[i]);',
      `${after} free(length);`,
    ],
    mayStay: obstacle !== 'none' || before.includes('kept + size'),
  };
}
