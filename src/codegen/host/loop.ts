// All the C for one translated loop that stands at the top of the file.

import { createHash } from 'node:crypto';
import { not } from '../../ir/build.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { machine } from '../../ir/plan.js';
import { variablesOf } from '../../ir/uses.js';
import { cpuGainOf, type Launch } from '../../schedule/host/launch.js';
import { arrayLiteral, braced, cTypeOf, stringLiteral } from '../c/text.js';
import { agreedBytes, type Capture } from './captures.js';
import { FoldFunctions } from './fold.js';
import { InspectorPrinter } from './inspector.js';
import type { LoopKernels } from './kernel-unit.js';
import { describeMemories } from './memories.js';
import type { NativeText } from './native.js';
import { inspectorFunction, prepareFunction } from './prepare.js';
import { Slots } from './slots.js';
import { partitionFunction } from './split.js';
import { describeVariant, type BuiltVariant } from './variants.js';

/** Gives the lines, once the flags are known that depend on the host code around the loop. */
export type LoopDefinitions = (hostFlags: readonly string[]) => string[];

export function loopDefinitions(
  launch: Launch,
  variants: readonly BuiltVariant[],
  captures: readonly Capture[],
  describeNative: (stem: string, slots: Slots) => NativeText | undefined,
): { kernels: LoopKernels; definitions: LoopDefinitions } {
  const { loop, flags, partition, gainOfParts } = launch;
  const [stem, slots] = [`omp2cl_${loop.name}`, new Slots(loop)];
  const inspector = inspectorFunction(`${stem}_inspector`, slots, launch.inspector);
  const folds = new FoldFunctions(stem, slots);
  const described = variants.map((variant) => describeVariant(stem, variant, slots, folds));
  const native = describeNative(stem, slots);
  const slotCount = Math.max(
    native?.slotCount ?? slots.firstFree,
    ...described.map((each) => each.slotCount),
  );
  const memories = describeMemories(slots, launch.unread);
  const isCached = flags.includes('CACHED');
  const isComputed = ({ source }: ParallelLoop['inputs'][number]): boolean =>
    source.kind === 'computed';
  const list = (field: string, count: string, type: string, items: readonly string[]): string[] =>
    items.length > 0
      ? [`.${count}_count = ${items.length}, .${field} = ${arrayLiteral(type, items)},`]
      : [];
  const agreed = loop.inputs
    .filter((input) => loop.inTeam && input.sharing === 'agreed' && !isComputed(input))
    .map((input) => `{${slots.slotOf(input.variable)}, ${agreedBytes(input, loop)}}`);
  const computed = loop.inputs.filter(isComputed).map(({ variable }) => variable);
  const teamSize = loop.inputs.find(({ source }) => source.kind === 'team-size');
  const fields = [
    `.id = "${idOf(loop)}", .file = ${stringLiteral(loop.span.file)}, .line = ${loop.span.line},`,
    `.state = &${stem}_record, .value_count = ${slotCount}, .trees = &omp2cl_file_trees,`,
    ...list('agreed', 'agreed', 'omp2cl_agreed', agreed),
    ...list('tables', 'table', 'omp2cl_table', describeTables(slots, captures)),
    ...(teamSize ? [`.team_size = ${slots.slotOf(teamSize.variable)},`] : []),
    ...list('keys', 'key', 'int', isCached ? inspector.keys.map((key) => slots.slotOf(key)) : []),
    ...list(
      'computed',
      'computed',
      'int',
      isCached ? computed.map((each) => slots.slotOf(each)) : [],
    ),
    ...(memories.length > 0
      ? [`.memory_count = ${memories.length}, .memories = ${stem}_memories,`]
      : []),
    ...(variants.length > 0
      ? [`.variant_count = ${variants.length}, .variants = ${stem}_variants,`]
      : []),
    ...(loop.region?.stencil ? [`.pass = ${slots.slotOf(machine.pass)},`] : []),
    `.prepare = ${stem}_prepare, .inspector = ${stem}_inspector,`,
    ...list(
      'parts',
      'part',
      'omp2cl_loop *const',
      (launch.parts ?? []).map((part) => `&omp2cl_${part.loop.name}_loop`),
    ),
    ...(gainOfParts
      ? [`.gain_over_parts = ${(cpuGainOf(launch.variants) / gainOfParts).toFixed(2)},`]
      : []),
    ...(native ? [`.native = &${stem}_native,`] : []),
    ...(partition ? [`.run_partition = ${stem}_share,`] : []),
  ];
  const parts = [
    '',
    `/* ---- The ${loop.region ? 'region at' : launch.parts ? 'fused loops from' : 'loop at'} line ${loop.span.line} ---- */`,
    '',
    ...folds.definitions,
    ...described.flatMap((each) => each.definitions),
    ...(variants.length > 0
      ? braced(
          `static const omp2cl_variant ${stem}_variants[] =`,
          described.flatMap((each) => each.initialiser),
          ';',
        )
      : []),
    ...(memories.length > 0
      ? braced(`static const omp2cl_memory ${stem}_memories[] =`, memories, ';')
      : []),
    ...prepareFunction(`${stem}_prepare`, slots, launch.preparation),
    ...inspector.lines,
    ...(native?.definitions ?? []),
    ...(partition ? partitionFunction(`${stem}_share`, slots, partition) : []),
  ];
  const exports: LoopKernels['exports'] = [
    ...(variants.length > 0 ? (['variants'] as const) : []),
    ...(['prepare', 'inspector'] as const),
    ...(memories.length > 0 ? (['memories'] as const) : []),
    ...(native ? (['native'] as const) : []),
    ...(partition ? (['share'] as const) : []),
  ];
  const entry = entryFunction(stem, launch, slots, slotCount, captures);
  const definitions: LoopDefinitions = (hostFlags) => {
    const allFlags =
      [...flags, ...hostFlags].map((flag) => `OMP2CL_LOOP_${flag}`).join(' | ') || '0';
    return [
      `static struct omp2cl_state *${stem}_record;`,
      ...braced(
        `static const omp2cl_loop ${stem}_loop =`,
        [...fields, `.flags = ${allFlags},`],
        ';',
      ),
      ...captures.flatMap(({ definitions = [] }) => definitions),
      ...entry,
      ...(loop.region
        ? [
            `OMP2CL_INLINE int ${stem}_is_wanted(void) { return omp2cl_wants_region(&${stem}_loop); }`,
          ]
        : []),
    ];
  };
  return { kernels: { stem, lines: parts, exports }, definitions };
}

function describeTables(slots: Slots, captures: readonly Capture[]): string[] {
  return slots.loop.inputs.flatMap(({ variable, source }) => {
    if (source.kind !== 'table') return [];
    const own = captures.find(({ input }) => input.variable === source.own);
    const fields = [
      slots.slotOf(variable),
      slots.slotOf(source.bytes),
      source.own ? slots.slotOf(source.own) : -1,
      `OMP2CL_${(source.broadcast ?? 'never').toUpperCase()}`,
      (!slots.loop.inTeam && own?.kind === 'global' && own.global.locator) || 0,
    ];
    return `{${fields.join(', ')}}`;
  });
}

/**
 * What the site calls. It keeps our own variables out of the user's `default(none)` regions, and out
 * of the user's frames, which compilers stop inlining once they are large.
 */
function entryFunction(
  stem: string,
  { loop: { enabled }, enabling, preparation: { isSmall } }: Launch,
  slots: Slots,
  slotCount: number,
  captures: readonly Capture[],
): string[] {
  const names = new InspectorPrinter(slots, false).values;
  const parameters = ['omp2cl_call *site'];
  const stores = captures.flatMap((capture) => {
    const { variable } = capture.input;
    if (capture.kind === 'global') return [...capture.before, slots.write(variable, capture.text)];
    if (capture.kind === 'local') return [slots.write(variable, capture.text)];
    parameters.push(`${cTypeOf(variable.type)} ${names.nameOf(variable)}`);
    const name = names.nameOf(variable);
    return [slots.write(variable, capture.through ? `${capture.through}(${name})` : name)];
  });
  const printer = new InspectorPrinter(slots, false);
  for (const name of names.named.values()) printer.values.names.fresh(name);
  const declines = `return omp2cl_decline(site, &${stem}_loop, v);`;
  const test = [
    ...printer.body(enabling),
    ...(enabled.kind === 'constant' && enabled.value
      ? []
      : [`if (${printer.text(not(enabled))}) ${declines}`]),
  ];
  const passed = captures
    .filter(({ kind }) => kind === 'argument')
    .map(({ input }) => input.variable);
  const isTested = isSmall && [...variablesOf(isSmall)].every((each) => passed.includes(each));
  const head = (name: string): string => `int ${stem}_${name}(${parameters.join(', ')})`;
  const entry = braced(`OMP2CL_ENTRY ${head(isTested ? 'enter' : 'offload')}`, [
    `omp2cl_value v[${slotCount}];`,
    ...stores,
    ...printer.declarations(),
    ...test,
    `return omp2cl_begin(site, &${stem}_loop, v);`,
  ]);
  if (!isTested) return entry;
  // A team may reach a tiny loop millions of times, so this much is inlined there.
  const enter = `${stem}_enter(${['site', ...passed.map((each) => names.nameOf(each))].join(', ')})`;
  const skip = `if (${names.value(isSmall).text} && omp2cl_may_skip(site)) return 0;`;
  return [...entry, ...braced(`OMP2CL_INLINE ${head('offload')}`, [skip, `return ${enter};`])];
}

function idOf({ name, span }: ParallelLoop): string {
  return createHash('sha256').update(`${name} ${span.text}`).digest('hex').slice(0, 16);
}
