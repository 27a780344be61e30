// Each thread accumulates on its own, and the region then merges the threads' values, or does
// something that only looks like a merge.
import { MOST_THREADS, type Construct, type Frame } from './frame.js';
import { bitsOf, extreme, nearlyFullSum, randomUpdate, type Update } from './updates.js';

const critical = (statement: string) => `#pragma omp critical\n${statement}`;

/** The same operation in the same type, so any schedule gives the same result. */
function merge({ apply }: Update) {
  return critical(apply('total', 'mine'));
}

/** These show how the iterations were dealt, though not in which order the threads arrive. */
function nearMerge(frame: Frame, update: Update) {
  const { dice } = frame;
  const bits = bitsOf(update.type, 'mine');
  return dice.oneOf(
    () => `#pragma omp atomic\nwide += ${bits};`,
    () => critical(`wide += ${bits};`),
    () => critical(`wide ^= ${bits};`),
    () => critical(`wide += ${bits} * ${dice.pick([bits, '(me + 1)'])};`),
    () => critical(extreme(frame, 'long', dice.pick(['<', '>'] as const))('bound', bits)),
    () => critical(`if (mine > ${dice.between(0, 20)}) wide++;`),
    () => `each[me] = mine;`,
    () => `#pragma omp master\ntotal = mine;`,
    () => `if (me % 2 == 0) {\n${critical(`wide += ${bits};`)}\n}`,
    () => `${merge(update)}\neach[me] = mine;`,
  );
}

export function accumulators(frame: Frame): Construct {
  const { dice } = frame;
  const isNearlyFull = dice.chance(12);
  const update = isNearlyFull ? nearlyFullSum(frame) : randomUpdate(frame);
  const schedule = isNearlyFull ? { clause: 'schedule(static)', isStatic: true } : frame.schedule();
  const showsDeal = schedule.isStatic && !isNearlyFull;
  const { type, neutral } = update;
  const isOrdered = showsDeal && dice.chance(12);
  const nesting =
    isNearlyFull || isOrdered ? 'flat' : dice.pick(['flat', 'flat', 'inner', 'collapsed']);
  const collapse = nesting === 'collapsed' ? 'collapse(2)' : '';
  const loop = () => [
    `#pragma omp for ${schedule.clause} ${collapse} ${dice.pick(['', 'nowait'])}`,
    `${frame.header()} ${nesting === 'flat' ? '' : 'for (int j = 0; j < n % 3 + 2; j++)'} {`,
    frame.sometimes(update.apply('mine', update.term())),
    ...(isOrdered ? [`out[i] = ${bitsOf(type, 'mine')};`] : []),
    '}',
  ];
  const home = dice.pick(['block', 'block', 'block', 'private', 'firstprivate', 'threadprivate']);
  const start = showsDeal && dice.chance(25) ? dice.pick(['3', 'me']) : neutral;
  const ending = () => {
    if (isNearlyFull) return '#pragma omp atomic\nwide += mine;';
    return showsDeal && dice.chance(65) ? nearMerge(frame, update) : merge(update);
  };
  const isGlobal = home === 'threadprivate';
  const isClause = home === 'private' || home === 'firstprivate';
  const lines = [
    `${type} total = ${neutral}, each[${MOST_THREADS}] = {0}${isClause ? `, mine = ${neutral}` : ''};`,
    `unsigned long wide = 1;\nlong bound = ${dice.pick(['LONG_MAX', 'LONG_MIN'])};`,
    `#pragma omp parallel ${frame.teamClause} ${isClause ? `${home}(mine)` : ''}`,
    '{\nint me = omp_get_thread_num();',
    ...(home === 'firstprivate' ? [] : [`${home === 'block' ? type : ''} mine = ${start};`]),
    ...loop(),
    ...(!isNearlyFull && !isOrdered && dice.chance(15) ? loop() : []),
    ending(),
    '}',
    'note(total), mix(wide), mix(bound);',
    `for (int t = 0; t < ${MOST_THREADS}; t++) note(each[t]);`,
  ];
  if (!isGlobal) return { lines, mayStay: isOrdered };
  const global = `${frame.name}_mine`;
  return {
    globals: [`static ${type} ${global};`, `#pragma omp threadprivate(${global})`],
    lines: lines.map((line) => line.replaceAll(/\bmine\b/g, global)),
    mayStay: isOrdered,
  };
}
