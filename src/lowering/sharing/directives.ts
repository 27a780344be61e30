// OpenMP directives inside a loop that moves to the device.

import { clausesOf, hasConstruct, type Directive } from '../../frontend/tree/directive.js';
import type { Statement, StatementOf } from '../../frontend/tree/tree.js';
import { Refusal } from '../../ir/refusal.js';
import { lowerAtomic, lowerCritical } from './atomics.js';
import { nestedCounters } from '../../openmp/canonical-loop.js';
import type { Lowering } from '../c/context.js';
import { declare } from '../c/objects.js';
import { lowerStatement } from '../c/statements.js';

export function lowerDirective(
  lowering: Lowering,
  { directive, body }: StatementOf<'directive'>,
): void {
  const { name, span } = directive;
  if (body && name === 'atomic') return lowerAtomic(lowering, directive, body);
  if (body && name === 'critical') return lowerCritical(lowering, body);
  if (body && ['simd', 'parallel for', 'parallel for simd'].includes(name))
    return lowerSerially(lowering, directive, body);
  const isSynchronising = ['flush', 'ordered', 'barrier', 'taskwait'].includes(name);
  throw new Refusal(
    isSynchronising ? 'synchronisation' : 'unsupported-directive',
    span,
    `holds \`#pragma omp ${name}\``,
  );
}

/** One thread may run an inner loop whole; then only its private variables need care. */
function lowerSerially(lowering: Lowering, directive: Directive, loop: Statement): void {
  const unsupported = directive.clauses.find(({ kind }) =>
    ['firstprivate', 'copyin', 'unparsed'].includes(kind),
  );
  if (unsupported) {
    throw new Refusal(
      'unsupported-clause',
      unsupported.span,
      `has an inner directive with \`${unsupported.span.text}\``,
    );
  }
  const kept = clausesOf(directive, 'lastprivate').flatMap((clause) => clause.variables);
  const counters = hasConstruct(directive, 'for') ? nestedCounters(directive, loop) : [];
  const privates = [
    ...clausesOf(directive, 'private').flatMap((clause) => clause.variables),
    ...counters,
  ];
  const hidden = privates
    .filter((each) => !kept.includes(each))
    .map((each) => [each, lowering.bindings.get(each)] as const);
  for (const [variable] of hidden) declare(lowering, variable);
  const opens = Number(hasConstruct(directive, 'parallel'));
  lowering.innerRegions += opens;
  try {
    lowerStatement(lowering, loop);
  } finally {
    lowering.innerRegions -= opens;
  }
  for (const [variable, binding] of hidden) {
    if (binding) lowering.bindings.set(variable, binding);
    else lowering.bindings.delete(variable);
  }
}
