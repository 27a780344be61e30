// How many times the host code is written to reach each worksharing loop: the product of the
// constant trip counts around it, summed over the calls of its function in this file. It tells a
// first run whether compiling will pay. A loop that may end early, or a branch, promises nothing.

import { integerValue } from '../frontend/tree/constant.js';
import type {
  Expression,
  FunctionDeclaration,
  StatementOf,
  Variable,
} from '../frontend/tree/tree.js';
import type { Unit, WorksharingLoop } from '../frontend/tree/unit.js';
import { childrenOf, isBranch, isLoop, type Node } from '../frontend/tree/walk.js';
import { writtenStatement } from './liveness.js';
import { holds, mayChange, mentionsOf } from './mentions.js';

interface Reach {
  readonly from: FunctionDeclaration;
  /** For each call of that function. */
  readonly times: number;
}

const JUMPING: ReadonlySet<Node['kind']> = new Set(['break', 'continue', 'return', 'goto']);

const reachesByUnit = new WeakMap<Unit, Map<Node | FunctionDeclaration, Reach[]>>();

/** At least 1. */
export function repeatsOf(unit: Unit, loop: WorksharingLoop): number {
  const reaches = reachesByUnit.get(unit) ?? findReaches(unit);
  reachesByUnit.set(unit, reaches);
  const counts = new Map<Node | FunctionDeclaration, number>();
  const count = (target: Node | FunctionDeclaration): number => {
    if (!counts.has(target)) {
      counts.set(target, 1); // what a recursive call sees
      const sum = (reaches.get(target) ?? []).reduce(
        (all, { from, times }) => all + times * count(from),
        0,
      );
      counts.set(target, Math.min(Math.max(sum, 1), 1e9));
    }
    return counts.get(target) ?? 1;
  };
  return count(writtenStatement(loop));
}

function findReaches(unit: Unit): Map<Node | FunctionDeclaration, Reach[]> {
  const reaches = new Map<Node | FunctionDeclaration, Reach[]>();
  const loops = new Set<Node>(unit.loops.map(({ statement }) => statement));
  for (const from of unit.functions) {
    const body = from.definition?.body;
    if (!body) continue;
    const isFixed = (variable: Variable): boolean =>
      variable.type.const === true ||
      (variable.owner === from && !mayChange(mentionsOf(body), variable));
    const note = (target: Node | FunctionDeclaration, times: number): void => {
      const known = reaches.get(target) ?? [];
      reaches.set(target, known);
      known.push({ from, times });
    };
    const visit = (node: Node, times: number): void => {
      if (loops.has(node)) return note(node, times);
      if (node.kind === 'directive' || node.kind === 'for') note(node, times);
      if (isBranch(node)) return;
      if (node.kind === 'call' && node.callee.kind === 'function')
        note(node.callee.function, times);
      if (node.kind === 'for') return visit(node.body, times * tripsOf(node, isFixed));
      for (const child of childrenOf(node)) visit(child, times);
    };
    visit(body, 1);
  }
  return reaches;
}

/** Of `for (i = a; i < b; i += c)` and its `<=` form; 1 for any other loop. */
function tripsOf(
  { init, condition, step, body }: StatementOf<'for'>,
  isFixed: (variable: Variable) => boolean,
): number {
  const valueOf = (expression: Expression | undefined): bigint | undefined => {
    if (expression?.kind === 'convert') return valueOf(expression.operand);
    if (expression?.kind !== 'variable') return expression && integerValue(expression);
    const initial = expression.variable.initializer?.[0]?.value;
    return initial && isFixed(expression.variable) ? integerValue(initial) : undefined;
  };
  if (step?.kind !== 'update' || step.operator !== '+' || step.target.kind !== 'variable') return 1;
  if (condition?.kind !== 'compare' || !['<', '<='].includes(condition.operator)) return 1;
  const counter = step.target.variable;
  const assignment =
    init.kind === 'expression' && init.expression.kind === 'assign' ? init.expression : undefined;
  const start =
    init.kind === 'declaration'
      ? counter.initializer?.[0]?.value
      : assignment?.target.kind === 'variable' && assignment.target.variable === counter
        ? assignment.value
        : undefined;
  const [first, limit, stride] = [start, condition.right, step.value].map(valueOf);
  if (
    first === undefined ||
    limit === undefined ||
    !stride ||
    !mentionsOf(condition.left).used.has(counter) ||
    jumpsOut(body)
  )
    return 1;
  return Math.max(
    0,
    Math.ceil((Number(limit - first) + (condition.operator === '<=' ? 1 : 0)) / Number(stride)),
  );
}

/** `break` and `continue` count only outside inner loops, whose own they are. */
function jumpsOut(node: Node): boolean {
  if (isLoop(node)) return holds(node, 'return', 'goto');
  return JUMPING.has(node.kind) || childrenOf(node).some(jumpsOut);
}
