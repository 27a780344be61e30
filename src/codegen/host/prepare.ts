// The functions that the runtime calls to learn about one execution of a loop: `prepare`, which
// takes constant time, and `inspector`.

import { inspects, type Step } from '../../analysis/footprint/inspector.js';
import type { Preparation } from '../../schedule/host/launch.js';
import type { Variable } from '../../symbolic/variable.js';
import { HostPrinter } from '../c/host-values.js';
import { braced } from '../c/text.js';
import { InspectorPrinter } from './inspector.js';
import { featureStatements } from './predictor.js';
import type { Slots } from './slots.js';

export function prepareFunction(name: string, slots: Slots, preparation: Preparation): string[] {
  const { bounds, isDoubtful, sizes, features } = preparation;
  const { from, to } = slots.loop.root;
  const printer = new InspectorPrinter(slots, false);
  // Estimates need none of an inspector's care over rounding.
  const plain = new HostPrinter(printer.values.names, printer.values.named);
  const body = [
    ...printer.body(bounds),
    `v[OMP2CL_BEGIN].i = ${printer.count(from)};`,
    `v[OMP2CL_END].i = ${printer.count(to)};`,
    ...(isDoubtful.kind === 'constant'
      ? []
      : [`if (${printer.text(isDoubtful)}) v[OMP2CL_END].i = v[OMP2CL_BEGIN].i + 1;`]),
    ...printer.body(sizes),
    ...featureStatements(features, plain),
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
  printer.shareTerms(steps);
  const body = [...printer.body(steps), ...printer.closing, 'return 1;'];
  const head = `${inspects(steps) ? 'static' : 'OMP2CL_BRIEF'} int ${name}(omp2cl_value *v OMP2CL_UNUSED, omp2cl_footprint *footprint OMP2CL_UNUSED)`;
  const keys = printer.inputsRead.filter((variable) => slots.inputOf(variable));
  return { lines: braced(head, [...printer.declarations(), ...body]), keys };
}
