// A library of random nests, a trial of each, and scenarios, which are short programs that mix those
// nests with host reads and writes. Scenarios share their nests, because kernels are slow to build.
import type { Dice } from '../dice.js';
import { ELEMENT_TYPES } from '../expressions.js';
import { WRITES_OWN_INDEX, type Part, type RandomProgram } from '../program.js';
import { randomNest } from './loops.js';
import { poolsPrelude } from './pools.js';
import { MOST_COLUMNS, parametersOf, Script } from './scenarios.js';

export function nestProgram(dice: Dice, loops: number): RandomProgram {
  const types = [
    ...new Set([
      dice.pick(['double', 'float'] as const),
      ...dice.several(2, 2, () => dice.pick(ELEMENT_TYPES)),
    ]),
  ];
  const nests = Array.from({ length: loops }, () => randomNest(dice, types));
  const script = new Script(dice, types, nests);
  const part = (name: string, parameters: string[], lines: string[]): Part => ({
    name,
    kind: 'nest',
    text: `static void ${name}(${parameters.join(', ') || 'void'}) {\n${lines.join('\n')}\n}`,
    isCase: parameters.length === 0,
    fairReasons: WRITES_OWN_INDEX,
  });
  const library = nests.map((nest, at) => part(`loop${at}`, parametersOf(nest), [nest.text]));
  const trials = nests.map((_, at) =>
    part(`trial${at}`, [], [script.largeCall(at), script.call(at, MOST_COLUMNS.trial)]),
  );
  const scenarios = Array.from({ length: Math.ceil(loops / 3) }, (_, at) => {
    const own = at % 4 === 0 ? [script.inlined(), script.hostStep(), ...script.steps(1)] : [];
    return part(`scenario${at}`, [], [...script.steps(), ...own]);
  });
  return { prelude: poolsPrelude(types), parts: [...library, ...trials, ...scenarios] };
}
