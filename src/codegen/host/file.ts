// Assembles a translated file: definitions at the top, a site around each loop, and at the end what
// must follow the user's declarations.

import { unreadResults } from '../../analysis/unread-results.js';
import type { Unit, WorksharingLoop } from '../../frontend/tree/unit.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { layoutAssertions, localMacroAssertions, macroAssertions } from './assertions.js';
import { capturesOf } from './captures.js';
import { applyEdits, type Edits, type Wrapping } from './edits.js';
import { Globals, type Global } from './globals.js';
import { loopDefinitions, type CompiledLoop, type LoopDefinitions } from './loop.js';
import { siteWrapping } from './site.js';
import { constructOf } from '../../openmp/construct.js';

/** Further edits, whose wrappings go outside those of sites, and the loops that they make instrumented. */
export interface Instrumentation extends Edits {
  readonly instrumented: ReadonlySet<WorksharingLoop>;
}

export class HostFile {
  private readonly globals: Globals;
  private readonly wholes = new Map<ParallelLoop, ParallelLoop>();
  private readonly reached = new Set<Global>();
  private readonly loops: {
    site: WorksharingLoop;
    definitions: LoopDefinitions;
    loop: ParallelLoop;
    wrapping: (whole?: ParallelLoop) => Wrapping;
  }[] = [];

  constructor(
    private readonly unit: Unit,
    private readonly guardMacros: boolean,
  ) {
    this.globals = new Globals(unit);
  }

  /** If this throws, the file is as it was. */
  add(site: WorksharingLoop, compiled: CompiledLoop): void {
    const { unit } = this;
    const captures = capturesOf(compiled.loop, site, unit, this.globals);
    const nowait = !constructOf(site.statement.directive).hasClosingBarrier;
    const unread = compiled.parts ? [] : unreadResults(compiled.loop, site, unit);
    const definitions = loopDefinitions({ ...compiled, unread }, captures, nowait);
    const assertions = [
      ...layoutAssertions(site, unit),
      ...(this.guardMacros ? localMacroAssertions(site, unit) : []),
    ];
    this.loops.push({
      site,
      definitions,
      loop: compiled.loop,
      wrapping: (whole) => siteWrapping(compiled.loop, site, unit, captures, assertions, whole),
    });
    for (const part of compiled.parts ?? []) this.wholes.set(part, compiled.loop);
    for (const capture of captures) if (capture.kind === 'global') this.reached.add(capture.global);
  }

  /** `trees` defines the predictor's trees. */
  text(trees: readonly string[], instrumentation: Instrumentation): Buffer {
    const { unit, loops } = this;
    const globals = [...this.reached];
    const guards = this.guardMacros ? macroAssertions(unit) : [];
    const hidden = earlyMacros(unit);
    const closing = [...instrumentation.epilogue, ...globals.flatMap((global) => global.after)];
    return applyEdits(unit.path, unit.source, {
      prologue: [
        '/* Translated by omp2cl. The original file follows these definitions. */',
        ...hidden.flatMap((name) => [`#pragma push_macro("${name}")`, `#undef ${name}`]),
        '#include "omp2cl.h"',
        'OMP2CL_GENERATED',
        ...(loops.length > 0 ? trees : []),
        ...globals.flatMap((global) => global.before),
        ...loops.flatMap(({ site, definitions }) =>
          definitions(instrumentation.instrumented.has(site)),
        ),
        ...instrumentation.prologue,
        'OMP2CL_LOUD',
        ...hidden.map((name) => `#pragma pop_macro("${name}")`),
        '',
      ],
      wrappings: [
        ...instrumentation.wrappings,
        ...loops.map(({ loop, wrapping }) => wrapping(this.wholes.get(loop))),
      ],
      epilogue: [
        ...(guards.length > 0 ? ['OMP2CL_QUIET', ...guards, 'OMP2CL_LOUD'] : []),
        // Otherwise debuggers would look for these past the end of the user's file.
        ...(closing.length > 0 ? ['#line 1 "<omp2cl>"', ...closing] : []),
      ],
    });
  }
}

/** Macros such as `-Dsize=8` are in force above the user's text, where they would hit our names. */
function earlyMacros({ macros }: Unit): string[] {
  const early = [...macros.values()].filter(({ file }) => file === '<command-line>');
  return early.map(({ name }) => name).filter((name) => /^[a-z]\w*$/.test(name));
}
