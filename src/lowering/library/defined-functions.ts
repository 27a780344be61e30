// Calls to the library functions that c-source.ts defines.

import { parseUnit } from '../../frontend/parse.js';
import type { FunctionDeclaration } from '../../frontend/tree/tree.js';
import type { Unit } from '../../frontend/tree/unit.js';
import type { LibraryBehaviour } from '../../ir/loop.js';
import type { Call } from '../../openmp/mentions.js';
import { inline } from '../c/calls.js';
import type { LibraryResult, Lowering } from '../c/context.js';
import { readScalar } from '../c/objects.js';
import { LIBRARY_SOURCE } from './c-source.js';
import { requireOfHost } from './host-library.js';
import { onlySignOf } from './signs.js';

const BEHAVIOURS: ReadonlyMap<string, LibraryBehaviour> = new Map([
  ['strcasecmp', 'CHARACTERS'],
  ['strncasecmp', 'CHARACTERS'],
  ['qsort', 'SORTING'],
  ['bsearch', 'SEARCHING'],
  ['rand_r', 'RAND_R'],
  ['erand48', 'RAND48'],
  ['nrand48', 'RAND48'],
  ['jrand48', 'RAND48'],
]);

let library: Unit | undefined;

function libraryUnit(): Unit {
  const source = Buffer.from(LIBRARY_SOURCE);
  return (library ??= parseUnit({ path: '<C library>', source, preprocessed: source, flags: [] }));
}

export function definedFunctionNames(): string[] {
  return libraryUnit().functions.flatMap(({ name, linkage }) =>
    linkage === 'external' ? name : [],
  );
}

function definedFunction(name: string): FunctionDeclaration | undefined {
  const found = libraryUnit().findFunction(name);
  return found?.linkage === 'external' ? found : undefined;
}

/** Undefined if there is no such function. */
export function lowerDefinedCall(
  lowering: Lowering,
  name: string,
  site: Call,
): LibraryResult | undefined {
  const callee = definedFunction(name);
  if (!callee?.definition) return undefined;
  const behaviour = BEHAVIOURS.get(name);
  if (behaviour) requireOfHost(lowering, behaviour);
  // The forms for `_FORTIFY_SOURCE` take a size as well.
  const given = site.arguments.slice(0, callee.definition.parameters.length);
  const definition = { ...callee.definition, system: true, semantics: lowering.semantics };
  const result = inline(lowering, callee, definition, { ...site, arguments: given });
  if (name.endsWith('cmp') && result.kind === 'variable')
    onlySignOf(lowering, result.variable, name, site.span);
  if (result.kind === 'memory') return { kind: 'memory', address: result.address };
  return result.kind === 'value' ? result.value : readScalar(lowering, result);
}
