// Searches for an extreme and its position, from any start, over data with ties. Each has one right
// answer: it breaks ties itself, or has none, or meets them in an order that the schedule fixes.
import { MOST_THREADS, type Construct, type Frame } from './frame.js';

const KEYS = [
  { type: 'int', data: 'ints[i]', starts: ['INT_MAX', 'INT_MIN', '-8', '14', '0', 'ints[0]'] },
  { type: 'short', data: 'ints[i] / 4', starts: ['SHRT_MAX', 'SHRT_MIN', '-2', '3'] },
  { type: 'unsigned', data: 'words[i] % 5', starts: ['UINT_MAX', '0', '4'] },
  { type: 'int', data: '(i % 2 ? INT_MAX : INT_MIN)', starts: ['INT_MAX', 'INT_MIN'] },
  { type: 'long', data: 'LONG_MAX', starts: ['LONG_MAX', '0'] },
  { type: 'float', data: 'reals[i]', starts: ['INFINITY', '-INFINITY', '-2', '4', 'NAN'] },
  { type: 'double', data: 'specials[i]', starts: ['INFINITY', '-INFINITY', '0', 'NAN'] },
] as const;

const WITHOUT_TIES = { type: 'int', data: 'distinct[i]', starts: ['INT_MAX', '-90', '0'] } as const;

export function searches(frame: Frame): Construct {
  const { dice } = frame;
  const form = dice.pick(['tie-break', 'no ties', 'one thread', 'per thread', 'per thread']);
  const { type, data, starts } = form === 'no ties' ? WITHOUT_TIES : dice.pick(KEYS);
  const [beats, earlier] = [dice.pick(['<', '>']), dice.pick(['<', '>'])];
  const position = dice.pick(['int', 'long', 'size_t', 'unsigned', 'short']);
  const declare = (best: string, at: string, start: string, first: string) =>
    `${type} ${best} = ${start};\n${position} ${at} = ${first};`;
  const inOrder = (best: string, at: string) =>
    `if (v ${beats}${dice.pick(['', '='])} ${best}) { ${best} = v; ${at} = i; }`;
  const tieBreak = (value: string, place: string) =>
    `if (${value} ${beats} best || (${value} == best && ${place} ${earlier} at)) { best = ${value}; at = ${place}; }`;
  const loop = (step: string) => `${frame.header()} {\n${type} v = ${data};\n${step}\n}`;
  const locked = (step: string) => `#pragma omp critical\n${step}`;
  const start: [string, string] = [dice.pick(starts), dice.pick(['-1', '0', 'n', 'n / 2'])];

  const perThread = () => [
    `${type} bests[${MOST_THREADS}];\n${position} places[${MOST_THREADS}];`,
    `#pragma omp parallel ${frame.teamClause}`,
    `{\n${declare('mine', 'my_at', ...start)}`,
    `#pragma omp for ${frame.staticSchedule().clause} ${dice.pick(['', 'nowait'])}`,
    loop(inOrder('mine', 'my_at')),
    dice.oneOf(
      () => `${locked(tieBreak('mine', 'my_at'))}\n}`,
      () => `bests[omp_get_thread_num()] = mine, places[omp_get_thread_num()] = my_at;\n}
for (int t = 0; t < team; t++) if (bests[t] ${beats}${dice.pick(['', '='])} best) best = bests[t], at = places[t];`,
    ),
  ];
  const shared = () => [
    form === 'one thread'
      ? `#pragma omp parallel for num_threads(1) ${frame.staticSchedule().clause}`
      : frame.parallelFor(),
    loop(locked(form === 'tie-break' ? tieBreak('v', `(${position})i`) : inOrder('best', 'at'))),
  ];
  return {
    lines: [
      declare('best', 'at', ...start),
      ...(form === 'per thread' ? perThread() : shared()),
      'note(best), mix(at);',
    ],
  };
}
