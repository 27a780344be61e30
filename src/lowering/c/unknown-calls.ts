// Why a call cannot be made in a kernel, in the words that the user wrote.

import type { Span } from '../../frontend/source/span.js';
import type { FunctionDeclaration } from '../../frontend/tree/tree.js';
import { Refusal } from '../../ir/refusal.js';

/** The loop might move if the file that defines `callee` were translated with this one. */
export class UndefinedCallee extends Refusal {
  constructor(
    readonly callee: string,
    span: Span,
  ) {
    super(
      'unknown-call',
      span,
      `calls \`${callee}\`, whose definition is not in the files that were translated`,
    );
  }
}

const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [
    /^(rand|random|[dlm]rand48)$/,
    "Use `rand_r` or `erand48`, with a seed from the loop's counter.",
  ],
  [
    /^(malloc|calloc|aligned_alloc|free)$/,
    'Allocate before the loop, or keep the pointer in one variable of the block that allocates.',
  ],
];

/** The library's macro that stands for a reserved name here, as `errno` does for `__errno_location`. */
function writtenName(name: string, { macros, lineText }: Span): string | undefined {
  if (!name.startsWith('__') || lineText.includes(name)) return undefined;
  const standsFor = (inner: string, depth: number): string | undefined => {
    const outer = macros.filter(
      (each) => each.system && each.definition.split(/\W+/).includes(inner),
    );
    const written = outer.find((each) => lineText.split(/\W+/).includes(each.name));
    if (written || depth === 0) return written?.name;
    return outer.map((each) => standsFor(each.name, depth - 1)).find((each) => each);
  };
  return standsFor(name, 3);
}

export function notOnDevices(name: string, span: Span): Refusal {
  const macro = writtenName(name, span);
  const detail = macro
    ? `uses \`${macro}\`, which only the host's library provides`
    : `calls \`${name}\`, which no device can run`;
  const remedy = REMEDIES.find(([names]) => names.test(name))?.[1];
  return new Refusal('unknown-call', span, detail, remedy ?? 'Move it out of the loop.');
}

export function cannotCall({ name, system }: FunctionDeclaration, span: Span): Refusal {
  if (/^omp_get_(ancestor_thread_num|team_size)$/.test(name)) {
    return new Refusal(
      'thread-identity',
      span,
      `calls \`${name}\`, so its result depends on the team that runs it`,
    );
  }
  if (/^omp_\w+_lock$/.test(name)) return new Refusal('synchronisation', span, `calls \`${name}\``);
  return system ? notOnDevices(name, span) : new UndefinedCallee(name, span);
}
