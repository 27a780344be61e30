// What a `target` region sees of each variable when OpenMP runs it on the host. Mapped variables are
// the program's own. Scalars are firstprivate unless a clause says otherwise.

import { clausesOf, type Directive } from '../frontend/tree/directive.js';
import type { Variable } from '../frontend/tree/tree.js';
import { constructOf, variablesIn } from './construct.js';

/**
 * `copy`: the region has one copy, which it discards. `either`: that depends on the compiler, or on a
 * `declare target`, which matters only if the region changes the variable.
 */
export type TargetStorage = 'original' | 'copy' | 'either';

export function storageInTarget(combined: Directive, variable: Variable): TargetStorage {
  const [directive = combined] = combined.parts ?? [];
  const { isTarget, listed } = constructOf(directive);
  if (!isTarget) return 'original';
  const isResult = directive.clauses.some(
    (clause) =>
      ['reduction', 'lastprivate', 'linear'].includes(clause.kind) &&
      variablesIn(clause).includes(variable),
  );
  const mappings = clausesOf(directive, 'map').filter(({ whole }) => whole.includes(variable));
  if (mappings.length > 0) {
    const returns = mappings.some(({ direction }) => direction.endsWith('from'));
    return storageIfMapped(returns ? 'tofrom' : 'to', variable);
  }
  if (isResult) return 'original';
  if ([...listed.private, ...listed.firstprivate].includes(variable)) return 'copy';
  const category = categoryOf(variable);
  const behaviour = clausesOf(directive, 'defaultmap').find((clause) =>
    [category, 'all'].includes(clause.category ?? 'all'),
  )?.behaviour;
  if (behaviour && !['default', 'firstprivate'].includes(behaviour))
    return storageIfMapped(behaviour, variable);
  if (category === 'aggregate' && behaviour !== 'firstprivate') return 'original';
  return variable.storage === 'automatic' || variable.storage === 'register' ? 'copy' : 'either';
}

/** GCC maps a temporary in place of a scalar that it holds in a register. */
function storageIfMapped(direction: string, variable: Variable): TargetStorage {
  return direction.endsWith('from') || categoryOf(variable) === 'aggregate' ? 'original' : 'either';
}

export function categoryOf({ type }: Variable): 'scalar' | 'pointer' | 'aggregate' {
  if (type.kind === 'array' || type.kind === 'record') return 'aggregate';
  return type.kind === 'pointer' ? 'pointer' : 'scalar';
}
