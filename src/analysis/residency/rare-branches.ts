// Lets a check put off what only some branches of the code behind it touch:
//
//     <the host reads r; postponed: it writes r, p and f>
//     for (i = 0; i < n; i++)
//       if (has_left(r[i])) { <catch up>; move_atom(i); }
//
// The postponed part is the whole check as it would have been, so the branch needs only a test of one
// flag, names nothing, and may lie in a callee. A branch that is taken often pays once.
import type { Statement } from '../../frontend/tree/tree.js';
import { isLoop } from '../../frontend/tree/walk.js';
import { deviceFunctionsOf } from '../../openmp/device-code.js';
import { calleeOf, holds, withoutConversions } from '../../openmp/mentions.js';
import type { Hook } from './hooks.js';
import type { HostState } from './host-state.js';
import { isSingle, keyOf, withoutDistance, type Access, type Effects } from './terms.js';

/** A test there cannot spoil vectorisation, and costs little beside what follows. */
function doesRealWork(statement: Statement): boolean {
  if (statement.kind === 'block') return statement.body.some(doesRealWork);
  if (statement.kind !== 'expression') return isLoop(statement);
  const call = withoutConversions(statement.expression);
  return call.kind === 'call' && calleeOf(call)?.noreturn !== true;
}

/** Whether this branch of an `if` can catch up for itself. */
export function mayBePostponed({ callStack, program }: HostState, branch: Statement): boolean {
  if (!branch.span.place || !doesRealWork(branch) || holds(branch, 'label', 'case')) return false;
  const owner = program.unit.functions.find(
    ({ definition }) => definition && definition === callStack.at(-1),
  );
  if (
    owner &&
    ((owner.inline && owner.linkage === 'external') || deviceFunctionsOf(program.unit).has(owner))
  )
    return false;
  // A compiler may move a load through a `restrict` pointer above the call that fetches its bytes.
  return !callStack.some(({ parameters }) => parameters.some(({ type }) => type.restrict));
}

function objectOf({ within, base, address }: Access): unknown {
  return within ?? keyOf(base ?? withoutDistance(address));
}

/** Whether the `whole` reaches arrays, or unknown code, that the `common` part does not. */
export function isWorthPostponing(whole: Effects, common: Effects): boolean {
  const callsIn = ({ requests }: Effects): number =>
    requests.filter(({ kind }) => kind === 'call').length;
  const reached = new Set(common.accesses.map(objectOf));
  const isArray = ({ address, size }: Access): boolean =>
    !isSingle(address) || size.kind !== 'constant' || size.value > 256n;
  if (common.anywhere === 'write') return false;
  return (
    whole.anywhere !== common.anywhere ||
    callsIn(whole) > callsIn(common) ||
    whole.accesses.some((access) => isArray(access) && !reached.has(objectOf(access)))
  );
}

/** A hook for each branch that these checks count on to catch up. */
export function catchUpHooks(checks: readonly Effects[]): Hook[] {
  const branches = new Set(checks.flatMap(({ postponed }) => postponed?.branches ?? []));
  return [...branches].map(({ span }) => ({ kind: 'catch-up', span }));
}
