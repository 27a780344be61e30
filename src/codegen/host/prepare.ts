// The functions that the runtime calls to learn about one execution of a loop: `prepare`, which
// takes constant time, and `inspector`.

import { featuresOf } from '../../cost/features.js';
import { computing } from '../../analysis/footprint/footprint.js';
import { inspects, stepsIf, type Step } from '../../analysis/footprint/inspector.js';
import { and, holds, not } from '../../ir/build.js';
import type { Input } from '../../ir/loop.js';
import type { Variant } from '../../ir/plan.js';
import { variablesOf } from '../../ir/uses.js';
import { featureStatements } from '../../predictor/emit.js';
import type { Variable } from '../../symbolic/variable.js';
import type { Slots } from './slots.js';
import { InspectorPrinter } from './inspector.js';
import { braced } from '../c/text.js';

/** The computed inputs that these variables are or need, in order of evaluation. */
export function inputsUnder({ loop }: Slots, variables: Iterable<Variable>): Input[] {
  const needed = new Set(variables);
  for (const { variable, source } of loop.inputs.toReversed()) {
    if (source.kind === 'computed' && needed.has(variable)) variablesOf(source.value, needed);
  }
  return loop.inputs.filter(
    ({ variable, source }) => source.kind === 'computed' && needed.has(variable),
  );
}

/** As `computing`, for inputs that the original loop evaluates even when it has no iterations. */
export function computingSurely({ loop }: Slots, inputs: readonly Input[]): Step[] {
  const sure = inputs.map((input) => ({ ...input, source: { ...input.source, certain: true } }));
  return computing(loop, sure);
}

export function prepareFunction(
  name: string,
  slots: Slots,
  variants: readonly Variant[],
  repeats: number,
): string[] {
  const { loop } = slots;
  const { from, to } = loop.root;
  const forBounds = inputsUnder(slots, [...from.variables, ...to.variables]);
  const isAvailable = (variable: Variable): boolean =>
    inputsUnder(slots, [variable]).every(
      (input) =>
        forBounds.includes(input) || (input.source.kind === 'computed' && input.source.certain),
    );
  const printer = new InspectorPrinter(slots, false);
  const used: Variable[] = [];
  const features = featureStatements(
    featuresOf(loop, variants, isAvailable, repeats),
    (variable) => {
      used.push(variable);
      return printer.values.nameOf(variable);
    },
  );
  // If a condition that the bounds rest on fails, the loop may not be as empty as they say.
  const assumed = loop.conditions.filter(
    (condition) =>
      !loop.ofBody?.includes(condition) && inputsUnder(slots, variablesOf(condition)).length === 0,
  );
  const isDoubtful = and(holds(to, '<=', from), not(and(...assumed)));
  const others = inputsUnder(slots, used).filter((input) => !forBounds.includes(input));
  const body = [
    ...printer.body(computingSurely(slots, forBounds)),
    `v[OMP2CL_BEGIN].i = ${printer.count(from)};`,
    `v[OMP2CL_END].i = ${printer.count(to)};`,
    ...(isDoubtful.kind === 'constant'
      ? []
      : [`if (${printer.text(isDoubtful)}) v[OMP2CL_END].i = v[OMP2CL_BEGIN].i + 1;`]),
    ...printer.body(
      others.length > 0 ? stepsIf(holds(to, '>', from), computing(loop, others)) : [],
    ),
    ...features,
  ];
  return braced(`static void ${name}(omp2cl_value *v, double *features)`, [
    ...printer.declarations(),
    ...body,
  ]);
}

export function inspectorFunction(
  name: string,
  slots: Slots,
  steps: readonly Step[],
): { lines: string[]; keys: Variable[] } {
  const printer = new InspectorPrinter(slots, true);
  const body = [...printer.body(steps), ...printer.closing, 'return 1;'];
  const head = `${inspects(steps) ? 'static' : 'OMP2CL_BRIEF'} int ${name}(omp2cl_value *v OMP2CL_UNUSED, omp2cl_inspector *inspector OMP2CL_UNUSED)`;
  const keys = printer.inputsRead.filter((variable) => slots.inputOf(variable));
  return { lines: braced(head, [...printer.declarations(), ...body]), keys };
}
