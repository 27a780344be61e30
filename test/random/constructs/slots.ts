// Loops that use the thread's number: as a value, or to pick a slot or a table of their own.
import { MOST_THREADS, type Construct, type Frame } from './frame.js';
import { randomUpdate } from './updates.js';

const BINS = 4;

interface Table {
  readonly before: string;
  readonly at: (thread: string, bin: string) => string;
  readonly after?: string;
}

const everyThread = (statement: string) => `for (int t = 0; t < ${MOST_THREADS}; t++) ${statement}`;

function randomTable({ dice }: Frame, type: string): Table {
  return dice.pick<Table>([
    { before: `${type} part[${MOST_THREADS}][${BINS}];`, at: (t, bin) => `part[${t}][${bin}]` },
    {
      before: `${type} *part = malloc(${MOST_THREADS * BINS} * sizeof *part);`,
      at: dice.pick<Table['at']>([
        (t, bin) => `part[${t} * ${BINS} + ${bin}]`,
        (t, bin) => `part[${bin} * team + ${t}]`,
      ]),
      after: 'free(part);',
    },
    {
      before: `struct { ${type} bins[${BINS}]; char padding[24]; } part[${MOST_THREADS}];`,
      at: (t, bin) => `part[${t}].bins[${bin}]`,
    },
    {
      before: `${type} *part[${MOST_THREADS}];\n${everyThread(`part[t] = malloc(${BINS} * sizeof **part);`)}`,
      at: (t, bin) => `part[${t}][${bin}]`,
      after: everyThread('free(part[t]);'),
    },
    {
      before: `${type} cells[${MOST_THREADS * BINS}], *halves[${MOST_THREADS}][2], **part[${MOST_THREADS}];
${everyThread(`part[t] = halves[t], halves[t][0] = cells + t * ${BINS} + 2, halves[t][1] = cells + t * ${BINS};`)}`,
      at: (t, bin) => `part[${t}][${bin} / 2][${bin} % 2]`,
    },
  ]);
}

export function slots(frame: Frame): Construct {
  const { dice } = frame;
  const [update, schedule] = [randomUpdate(frame), frame.schedule()];
  const table = randomTable(frame, update.type);
  const isCombined = dice.chance(40);
  const me = isCombined && dice.chance(50) ? 'omp_get_thread_num()' : 'me';
  const bin = dice.pick(['0', `(int)(i % ${BINS})`, frame.values().natural(BINS, 0)]);
  const lastWins = schedule.isStatic && dice.chance(10);
  const body = [
    ...(isCombined ? ['int me = omp_get_thread_num();'] : []),
    `int bin = ${bin};`,
    lastWins
      ? `${table.at(me, 'bin')} = i;`
      : frame.sometimes(update.apply(table.at(me, 'bin'), update.term())),
    ...(schedule.isStatic && dice.chance(35)
      ? [`out[i] += ${me} * 8 + ${dice.pick(['1', 'omp_get_num_threads()'])};`]
      : []),
  ];
  const loop = [`${frame.header()} {`, ...body, '}'];
  const region = isCombined
    ? [`#pragma omp parallel for ${frame.teamClause} ${schedule.clause}`, ...loop]
    : [
        `#pragma omp parallel ${frame.teamClause}`,
        '{\nint me = omp_get_thread_num();',
        `#pragma omp for ${schedule.clause}`,
        ...loop,
        '}',
      ];
  const cell = table.at('t', 'b');
  const everyCell = (statement: string) =>
    `for (int b = 0; b < ${BINS}; b++) for (int t = 0; t < team; t++) ${statement}`;
  const showsEach = schedule.isStatic && dice.chance(50);
  return {
    lines: [
      table.before,
      `${update.type} total[${BINS}];`,
      everyCell(`${cell} = total[b] = ${update.neutral};`),
      ...region,
      everyCell(showsEach ? `note(${cell});` : update.apply('total[b]', cell)),
      `for (int b = 0; b < ${BINS}; b++) note(total[b]);`,
      table.after ?? '',
    ],
    mayStay: lastWins,
  };
}
