// Describes a variant to the runtime: its source, its kernels' arguments, and the `plan` function
// that evaluates its conditions and sizes.

import { and, not } from '../../ir/build.js';
import { machine, type Variant } from '../../ir/plan.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Argument, PrintedKernel, PrintedVariant } from '../opencl/printed.js';
import type { FoldFunctions } from './fold.js';
import type { Slots } from './slots.js';
import { InspectorPrinter } from './inspector.js';
import { arrayLiteral, braced, stringLiteral, typeTagOf } from '../c/text.js';

export interface BuiltVariant {
  readonly variant: Variant;
  readonly printed: PrintedVariant;
}

export interface VariantText {
  /** To stand before the initialiser. */
  readonly definitions: readonly string[];
  readonly initialiser: readonly string[];
  /** One past the last slot that its plan fills. */
  readonly slotCount: number;
}

/** ISO C lets a compiler refuse string literals of over 4,095 characters. */
const LINE_PIECE = /.{1,2000}(?: |$)|.+/g;

export function describeVariant(
  stem: string,
  { variant, printed }: BuiltVariant,
  slots: Slots,
  folds: FoldFunctions,
): VariantText {
  const planned: Polynomial[] = [];
  /** Has the plan put values in consecutive slots, and returns the first. */
  const plan = (...values: readonly Polynomial[]): number =>
    slots.firstFree + planned.push(...values) - values.length;
  const argument = (each: Argument): string => {
    switch (each.kind) {
      case 'value':
        return `OMP2CL_VALUE(${slots.slotOf(each.variable)}, ${typeTagOf(each.variable.type)})`;
      case 'memory':
        return `OMP2CL_MEMORY(${slots.indexOf(each.memory)})`;
      case 'temporary':
        return `OMP2CL_TEMPORARY(${each.index})`;
      case 'totals':
        return 'OMP2CL_TOTALS';
      case 'local':
        return `OMP2CL_LOCAL(${plan(each.bytes)})`;
    }
  };
  const kernel = ({ name, groups, groupSize, arguments: given }: PrintedKernel): string => {
    const sizes = groups.map((_, at) => poly(groupSize[at] ?? 1));
    const geometry = plan(...groups.map((count, at) => count.times(sizes[at] ?? 1)), ...sizes);
    const list = arrayLiteral('omp2cl_argument', given.map(argument));
    return `{${stringLiteral(name)}, ${groups.length}, ${geometry}, ${given.length}, ${list}},`;
  };
  const kernels = printed.kernels.map(kernel);
  const temporaries = printed.temporaries.map(({ bytes }) => plan(bytes));
  const layouts = variant.layouts.map(
    ({ memory, cellBytes, recordBytes, saving }) =>
      `{${slots.indexOf(memory)}, ${cellBytes}, ${plan(recordBytes, saving)}}`,
  );
  const source = printed.lines.flatMap((line) =>
    line.length < 2000 ? line : (line.match(LINE_PIECE) ?? []),
  );
  const needs = [
    ...(printed.needsFp64 ? ['OMP2CL_NEEDS_FP64'] : []),
    ...(printed.needsAtomics64 ? ['OMP2CL_NEEDS_ATOMICS64'] : []),
    ...printed.floatNeeds.map((need) => `OMP2CL_${need}`),
    ...(variant.distinct ? ['OMP2CL_NEEDS_DISTINCT'] : []),
  ];
  const name = `${stem}_${variant.name}`;
  const repacking = variant.kernels.filter(({ repacks }) => repacks).length;
  const { fold } = variant;
  const folding = fold
    ? [` .fold = ${folds.nameOf(fold)}, .totals = ${plan(fold.totals.bytes)},`]
    : [];
  const special = variant.special ? `, .special = 1 + ${slots.slotOf(variant.special)}` : '';
  return {
    definitions: [
      ...braced(
        `static const char *const ${name}_source[] =`,
        source.map((line) => `${stringLiteral(line)},`),
        ';',
      ),
      ...braced(`static const omp2cl_kernel ${name}_kernels[] =`, kernels, ';'),
      ...planFunction(`${name}_plan`, variant, planned, slots),
    ],
    initialiser: [
      `{.name = ${stringLiteral(variant.name)}, .target = OMP2CL_${variant.device.toUpperCase()}_DEVICE, .needs = ${needs.join(' | ') || 0},`,
      ` .plan = ${name}_plan, .line_count = ${source.length}, .lines = ${name}_source,`,
      ` .kernel_count = ${kernels.length}, .kernels = ${name}_kernels,`,
      ...(variant.checksBounds ? [' .checks_bounds = 1,'] : []),
      ...folding,
      ...(repacking > 0 ? [` .repacking_count = ${repacking},`] : []),
      ...(layouts.length > 0
        ? [
            ` .layout_count = ${layouts.length}, .layouts = ${arrayLiteral('omp2cl_layout', layouts)},`,
          ]
        : []),
      ` .temporary_count = ${temporaries.length}, .temporaries = ${arrayLiteral('int', temporaries)}, .trap = ${printed.trap ?? -1}${special}},`,
    ],
    slotCount: slots.firstFree + planned.length,
  };
}

export function planFunction(
  name: string,
  { conditions, passes }: Variant,
  planned: readonly Polynomial[],
  slots: Slots,
): string[] {
  const printer = new InspectorPrinter(slots, false);
  printer.shareTerms([]);
  const fails = not(and(...conditions));
  const body = [
    ...(fails.kind === 'constant' && !fails.value
      ? []
      : printer.withTerms(`if (${printer.text(fails)}) return 0;`)),
    ...planned.flatMap((value, at) =>
      printer.withTerms(`v[${slots.firstFree + at}].i = ${printer.count(value)};`),
    ),
    ...(passes ? printer.withTerms(slots.write(machine.pass, printer.count(passes))) : []),
    'return 1;',
  ];
  return braced(`OMP2CL_BRIEF int ${name}(omp2cl_value *v)`, [...printer.declarations(), ...body]);
}
