// How each input gets from the user's program into its slot.

import type { Declaration, Variable } from '../../frontend/tree/tree.js';
import { sizeOf } from '../../frontend/tree/types.js';
import type { Unit, WorksharingLoop } from '../../frontend/tree/unit.js';
import type { Input, ParallelLoop } from '../../ir/loop.js';
import { Refusal } from '../../ir/refusal.js';
import { mentionsOf } from '../../openmp/mentions.js';
import { storageInTarget } from '../../openmp/target-data.js';
import { bytesOf } from '../../symbolic/variable.js';
import { legalName } from '../c/names.js';
import type { Global, Globals } from './globals.js';
import { declarationOf, probeOf } from './offloading.js';
import { looseTypeOf, stringLiteral } from '../c/text.js';

export interface Copy {
  readonly name: string;
  readonly of: string;
  readonly isReadOnly: boolean;
}

export type Capture = {
  readonly input: Input;
  /** Lines that must stand above the entry function. */
  readonly definitions?: readonly string[];
} & (
  | {
      /** The site passes it. */
      readonly kind: 'argument';
      readonly text: string;
      /** A function of the runtime that turns what is passed into the input. */
      readonly through?: string;
      /** A result that kernels deliver in a copy, so that the variable's address is never taken. */
      readonly copy?: Copy;
    }
  | {
      /** The entry function works it out. */
      readonly kind: 'local';
      readonly text: string;
    }
  | {
      /** The entry function fetches it, after running `before`. */
      readonly kind: 'global';
      readonly text: string;
      readonly before: readonly string[];
      readonly global: Global;
    }
);

export function capturesOf(
  loop: ParallelLoop,
  site: WorksharingLoop,
  unit: Unit,
  globals: Globals,
): Capture[] {
  const { span } = site.statement;
  const { used, assigned, addressed } = mentionsOf(site.statement);
  const mentioned = new Set<Declaration>(used);
  const changed = new Set<Declaration>([...assigned, ...addressed]);

  const captureOf = (input: Input, at: number): Capture[] => {
    const { source, variable } = input;
    const type = looseTypeOf(variable.type);
    if (source.kind === 'computed') return [];
    if (source.kind === 'table') return [{ kind: 'local', input, text: '0' }];
    if (source.kind === 'print-log') return [{ kind: 'local', input, text: 'omp2cl_print_log()' }];
    if (source.kind === 'text')
      return [
        { kind: 'local', input, text: `(omp2cl_i64)${stringLiteral(source.bytes, 'latin1')}` },
      ];
    if (source.kind === 'library')
      return [{ kind: 'local', input, text: `omp2cl_library_agrees(OMP2CL_${source.behaviour})` }];
    if (source.kind === 'runtime-chunk')
      return [{ kind: 'local', input, text: 'omp2cl_runtime_chunk()' }];
    if (source.kind === 'team-size') {
      if (loop.inTeam) return [{ kind: 'local', input, text: 'omp2cl_thread_count()' }];
      if (!source.requested) return [{ kind: 'local', input, text: 'omp2cl_team_size((int)(0))' }];
      const text = `(int)(${source.requested.span.text})`;
      return [{ kind: 'argument', input, text, through: 'omp2cl_team_size' }];
    }
    if (source.kind === 'query') {
      const { routine, inside } = source;
      if (!inside)
        return [
          { kind: 'local', input, text: `${routine}()`, definitions: [declarationOf(routine)] },
        ];
      const name = `omp2cl_${loop.name}_${variable.name}`;
      return [{ kind: 'argument', input, ...probeOf(name, routine, site.statement.directive) }];
    }
    if (source.kind === 'size') {
      const { of } = source;
      if (typeof of !== 'number' && sizeOf(of.type) === undefined)
        return [{ kind: 'argument', input, text: `(${type})sizeof ${of.name}` }];
      return [{ kind: 'local', input, text: `${typeof of === 'number' ? of : sizeOf(of.type)}` }];
    }
    if (source.kind === 'expression') {
      return [{ kind: 'argument', input, text: `(${type})(${source.expression.span.text})` }];
    }
    const { declaration } = source;
    if (declaration.kind === 'function') {
      const global = globals.reach(declaration, span);
      return [{ kind: 'global', input, global, text: global.address, before: [] }];
    }
    const { name } = declaration;
    // Outside a team, the runtime asks each thread for its address through the same function.
    if (input.sharing === 'own' && !loop.inTeam) return [fetched(input, declaration)];
    // A called function sees the original of a variable that an enclosing region has made private.
    const isOwn =
      mentioned.has(declaration) || declaration.linkage === 'none' || source.kind === 'result';
    if (!isOwn || !unit.isVisible(declaration, span)) return [fetched(input, declaration)];
    if (source.kind === 'value') {
      return [
        {
          kind: 'argument',
          input,
          text: declaration.type.kind === 'pointer' ? `(${type})${name}` : name,
        },
      ];
    }
    if (source.kind === 'length') {
      const array = name + '[0]'.repeat(source.depth);
      return [
        {
          kind: 'argument',
          input,
          text: `(${type})omp2cl_div(sizeof ${array}, sizeof ${array}[0])`,
        },
      ];
    }
    // The threads of a team would each copy a shared variable, some of them too early.
    const isShared = loop.inTeam && input.sharing !== 'own';
    if (source.kind === 'result' && !isShared && declaration.type.kind !== 'array') {
      const isReadOnly =
        input.sharing === 'own'
          ? !changed.has(declaration)
          : storageInTarget(site.statement.directive, declaration) === 'copy';
      const copy = { name: `omp2cl_${loop.name}_${legalName(name)}_${at}`, of: name, isReadOnly };
      return [{ kind: 'argument', input, text: `(omp2cl_i64)&${copy.name}`, copy }];
    }
    if (declaration.storage === 'register') {
      throw new Refusal(
        'unsupported-construct',
        declaration.span,
        `needs the address of \`${name}\`, which is \`register\``,
      );
    }
    return [{ kind: 'argument', input, text: `(omp2cl_i64)&${name}` }];
  };

  const fetched = (input: Input, declaration: Variable): Capture => {
    const { source, variable } = input;
    if (
      source.kind === 'length' ||
      declaration.storage === 'automatic' ||
      declaration.storage === 'register'
    ) {
      throw new Refusal(
        'unsupported-construct',
        declaration.span,
        `needs \`${declaration.name}\`, which another declaration hides at the loop`,
      );
    }
    const global = globals.reach(declaration, span);
    if (source.kind !== 'value')
      return { kind: 'global', input, global, text: global.address, before: [] };
    const where = stringLiteral(`${span.file}:${span.line}`);
    const before = [`omp2cl_reading(${global.address}, ${bytesOf(variable.type)}, ${where});`];
    return {
      kind: 'global',
      input,
      global,
      text: `*(const ${looseTypeOf(variable.type)} *)${global.address}`,
      before,
    };
  };

  return loop.inputs.flatMap(captureOf);
}

/** How many bytes behind an input all threads of a team must agree on; 0 for the input itself. */
export function agreedBytes({ source }: Input, loop: ParallelLoop): number {
  if (source.kind !== 'address') return 0;
  const bytes = sizeOf(source.declaration.type);
  if (bytes) return bytes;
  const detail = `reads \`${source.declaration.name}\`, an array of variable length that each thread has its own copy of`;
  throw new Refusal('thread-state', loop.span, detail);
}
