// Assembles a translated file: definitions at the top, a site around each loop, and at the end what
// must follow the user's declarations.

import type { Model } from '../../cost/model/model.js';
import type { Unit, WorksharingLoop } from '../../frontend/tree/unit.js';
import type { ParallelLoop } from '../../ir/loop.js';
import type { LateResults } from '../../schedule/fusion/late-results.js';
import type { Launch } from '../../schedule/host/launch.js';
import { compiledUnder } from '../../schedule/host/split.js';
import { layoutAssertions, localMacroAssertions, macroAssertions } from './assertions.js';
import { capturesOf, type Capture } from './captures.js';
import { applyEdits, type Edits, type Wrapping } from './edits.js';
import { Globals, type Global } from './globals.js';
import { kernelUnit, type KernelUnit, type LoopKernels } from './kernel-unit.js';
import { loopDefinitions, type LoopDefinitions } from './loop.js';
import { describeNative, type NativeText } from './native.js';
import type { NativeVariant } from '../../schedule/native/variant.js';
import { hostOnlyEntries } from './offloading.js';
import { isDeviceCode } from '../../openmp/device-code.js';
import { treeDefinitions } from './predictor.js';
import { lateWrappings, siteWrapping } from './site.js';
import type { BuiltVariant } from './variants.js';

/** Further edits, whose wrappings go outside those of sites, and the loops that they make instrumented. */
export interface Instrumentation extends Edits {
  readonly instrumented: ReadonlySet<WorksharingLoop>;
}

export interface FileText {
  readonly output: Buffer;
  /** The same as two C files, if it has kernels. */
  readonly parts?: { readonly kernels: Buffer; readonly host: Buffer } | undefined;
}

export class HostFile {
  private readonly globals: Globals;
  /** The types and inline functions of native kernels. */
  private readonly helpers = new Map<string, readonly string[]>();
  private readonly wholes = new Map<ParallelLoop, ParallelLoop>();
  private readonly reached = new Set<Global>();
  private readonly loops: {
    site: WorksharingLoop;
    kernels: LoopKernels;
    definitions: LoopDefinitions;
    loop: ParallelLoop;
    captures: readonly Capture[];
    wrapping: (whole: ParallelLoop | undefined, isLate: boolean) => Wrapping;
  }[] = [];

  constructor(
    private readonly unit: Unit,
    private readonly guardMacros: boolean,
  ) {
    this.globals = new Globals(unit);
  }

  /** Gives the text of the native kernels. If this throws, the file is as it was. */
  add(
    launch: Launch,
    variants: readonly BuiltVariant[],
    native: NativeVariant | undefined,
  ): NativeText | undefined {
    const { unit } = this;
    const { site, loop, parts = [] } = launch;
    const captures = capturesOf(loop, site, unit, this.globals);
    // Definitions stand above the user's text, where no pragma or attribute reaches them.
    const partition = compiledUnder(unit.target, loop, launch.partition);
    let text: NativeText | undefined;
    const { kernels, definitions } = loopDefinitions(
      { ...launch, partition },
      variants,
      captures,
      (stem, slots) => (text = native && describeNative(stem, native, slots, unit.target.isC89)),
    );
    const assertions = [
      ...layoutAssertions(site, unit),
      ...(this.guardMacros ? localMacroAssertions(site, unit) : []),
    ];
    this.loops.push({
      site,
      kernels,
      definitions,
      loop,
      captures,
      wrapping: (whole, isLate) =>
        siteWrapping(loop, site, unit, captures, assertions, whole, isLate),
    });
    // The loops of a region decide for themselves whenever they are reached.
    for (const part of loop.region ? [] : parts) this.wholes.set(part.loop, loop);
    for (const capture of captures) if (capture.kind === 'global') this.reached.add(capture.global);
    for (const [name, lines] of text?.helpers ?? []) this.helpers.set(name, lines);
    return text;
  }

  text(
    model: Model | undefined,
    instrumentation: Instrumentation,
    timers: Edits,
    late: LateResults,
  ): FileText {
    const { unit, loops } = this;
    const globals = [...this.reached];
    const guards = this.guardMacros ? macroAssertions(unit) : [];
    const hidden = earlyMacros(unit);
    const closing = [...instrumentation.epilogue, ...globals.flatMap((global) => global.after)];
    const edited = (helpers: readonly string[], linesOf: KernelUnit['declarations']): Buffer =>
      applyEdits(unit.path, unit.source, {
        prologue: [
          '/* Translated by omp2cl. The original file follows these definitions. */',
          ...hidden.flatMap((name) => [`#pragma push_macro("${name}")`, `#undef ${name}`]),
          '#include "omp2cl.h"',
          'OMP2CL_GENERATED',
          ...(loops.length > 0 ? treeDefinitions(model) : []),
          ...globals.flatMap((global) => global.before),
          ...helpers,
          ...loops.flatMap(({ site, loop, kernels, definitions }) => [
            ...linesOf(kernels),
            ...definitions([
              ...(instrumentation.instrumented.has(site) ? ['INSTRUMENTED'] : []),
              ...(late.has(site) ? ['LATE_RESULTS'] : []),
            ]),
            ...(isDeviceCode(site, unit) ? hostOnlyEntries(`omp2cl_${loop.name}`) : []),
          ]),
          ...instrumentation.prologue,
          ...timers.prologue,
          'OMP2CL_LOUD',
          ...hidden.map((name) => `#pragma pop_macro("${name}")`),
          '',
        ],
        wrappings: [
          ...loops.flatMap(({ loop, site, captures }) => {
            const last = late.get(site);
            return last ? lateWrappings(loop, site, last, captures) : [];
          }),
          ...instrumentation.wrappings,
          ...timers.wrappings,
          ...loops.map(({ loop, site, wrapping }) =>
            wrapping(this.wholes.get(loop), late.has(site)),
          ),
        ],
        epilogue: [
          ...(guards.length > 0 ? ['OMP2CL_QUIET', ...guards, 'OMP2CL_LOUD'] : []),
          // Otherwise debuggers would look for these past the end of the user's file.
          ...(closing.length > 0 ? ['#line 1 "<omp2cl>"', ...closing] : []),
        ],
      });
    const helpers = [...this.helpers.values()].flat();
    const output = edited(helpers, ({ lines }) => lines);
    if (loops.length === 0) return { output };
    const apart = kernelUnit(
      helpers,
      loops.map(({ kernels }) => kernels),
    );
    return { output, parts: { kernels: apart.text, host: edited([], apart.declarations) } };
  }
}

/** Macros such as `-Dsize=8` are in force above the user's text, where they would hit our names. */
function earlyMacros({ macros }: Unit): string[] {
  const early = [...macros.values()].filter(({ file }) => file === '<command-line>');
  return early.map(({ name }) => name).filter((name) => /^[a-z]\w*$/.test(name));
}
