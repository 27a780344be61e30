// Runs consecutive iterations of a parallel loop in the lanes of vectors, whatever its body holds.
//
//   x = a[i];                            x = load(a + first);
//   while (x > 1) x = x / 2;      ->     mask = all;
//   b[i] = x;                            while (any(mask &= x > 1)) x = mask ? x / 2 : x;
//                                        store(b + first, x);
//
// Each lane does its iteration's operations in their order, so results do not change. Code runs only
// while some lane wants it, which makes uniform loads, divisions and traps safe under a mask.

import { assign, index, not, read, TRUE, when } from '../../../ir/build.js';
import type { Block, Body, If, Label, Statement } from '../../../ir/statement.js';
import { mapBodies, someNodeOf, someStatement, visitBody } from '../../../ir/traverse.js';
import { exitsOf } from '../../../ir/uses.js';
import type { Place, Value } from '../../../ir/value.js';
import { poly, type Polynomial } from '../../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../../symbolic/variable.js';
import { withAccumulators } from './accumulators.js';
import { exposeConditionals } from './conditionals.js';
import { weightOf } from '../../../cost/weights.js';
import type { Iterations } from './divergence.js';
import { asDotProducts } from './dot-products.js';
import { Gang } from './gang.js';
import { anyLane, blend, broadcast, lanes, newVector, vector, type LaneBytes } from './lanes.js';
import { asTransposition } from './transposition.js';
import { withUniformLoops } from './uniform-loops.js';
import { VectorValues } from './vector-values.js';

export interface Vectorised {
  /** Runs the iterations from `first` to `first + lanes`. */
  readonly body: Body;
  /** A work-item runs these once, before all its gangs and after them. */
  readonly before: Body;
  readonly after: Body;
}

/** Code that only some lanes run. Its label marks the end, where the others wait. */
interface Region {
  readonly mask: Variable;
  readonly label: Label;
  readonly parent: Region | undefined;
}

/** Below this many statements, an arm is cheaper to run for nothing than to test. */
const SHORT_ARM = 6;

/** With `count`, only that many lanes run, and at least one. */
export function vectorise(
  iterations: Iterations,
  first: Variable,
  laneBytes: LaneBytes,
  count?: Polynomial,
): Vectorised {
  const summed = withAccumulators(iterations.body);
  const inside = newVariable('inside', 'bool');
  const whole = exposeConditionals(summed.body);
  const exposed = { ...iterations, body: count ? when(read(inside), whole) : whole };
  const { body, divergence } = withUniformLoops(exposed, first, [...summed.accumulators, inside]);
  const gang = new Gang({ ...iterations, body }, first, divergence, laneBytes);
  const emitter = new Emitter(gang, body, inside);
  const isInside =
    count && vector('<', 'bool', vector('ramp', 'int'), broadcast(index(count, 'int')));
  const { serial } = iterations;
  return {
    before: emitter.body(summed.before, undefined, []),
    body: [
      ...(isInside ? [assign(gang.vectorOf(inside), isInside)] : []),
      ...emitter.body(body, undefined, []),
      ...(serial ? [gang.inOrder(serial, count ?? poly(lanes))] : []),
    ],
    after: emitter.body(summed.after, undefined, []),
  };
}

class Emitter {
  private readonly assigned = new Set<Variable>();

  constructor(
    private readonly gang: Gang,
    whole: Body,
    /** The lanes that have an iteration to run. There is always one. */
    private readonly inside: Variable,
  ) {
    visitBody(whole, (each) => {
      if (each.kind === 'assign') this.assigned.add(each.variable);
      else if (each.kind === 'atomic') this.assigned.add(each.old);
    });
  }

  body(body: Body, region: Region | undefined, touchedBefore: readonly Place[]): Statement[] {
    const { gang } = this;
    const { divergence } = gang;
    const mask = region?.mask;
    const out: Statement[] = [];
    const touched = [...touchedBefore];
    const values = new VectorValues(gang, mask, out, touched, (each) => !this.assigned.has(each));
    const descend = (statement: Statement): Statement =>
      mapBodies(statement, (inner) => this.body(inner, region, touched));
    for (const statement of body) {
      if (statement.kind === 'assign' && divergence.varying.has(statement.variable)) {
        const [target, value] = [gang.vectorOf(statement.variable), values.of(statement.value)];
        const spares = mask && divergence.masked.has(statement);
        out.push(assign(target, spares ? blend(read(mask), value, read(target)) : value));
      } else if (statement.kind === 'store') {
        if (divergence.placeVaries(statement) || divergence.varies(statement.value)) {
          values.store(statement);
        } else out.push(statement);
      } else if (statement.kind === 'atomic' || statement.kind === 'reduce') {
        out.push(gang.laneByLane(statement, mask));
      } else if (statement.kind === 'if' && divergence.varies(statement.condition)) {
        const test = values.of(statement.condition);
        out.push(...this.branch(statement, test, region, touched), ...rejoin(statement, region));
      } else if (statement.kind === 'block' && divergence.divergent.has(statement.label)) {
        out.push(...this.block(statement, region, touched), ...rejoin(statement, region));
      } else if (statement.kind === 'exit' && region && divergence.divergent.has(statement.label)) {
        out.push(...leave(region, statement.label));
      } else {
        const isWhole = statement.kind === 'for' && !mask;
        const replaced =
          isWhole && (asTransposition(statement, gang) ?? asDotProducts(statement, gang));
        out.push(...(replaced || [descend(statement)]));
      }
    }
    return out;
  }

  private branch(
    { condition, whenTrue, whenFalse }: If,
    test: Value,
    parent: Region | undefined,
    touched: readonly Place[],
  ): Body {
    const narrowed = (value: Value): Value =>
      parent ? vector('&', 'bool', read(parent.mask), value) : value;
    const [taken, others] = [newVector('taken', 'bool'), newVector('others', 'bool')];
    const arm = (body: Body, mask: Variable): Body => {
      const label = { name: 'rejoin' };
      const inner = labelled(label, this.body(body, { mask, label, parent }, touched));
      const isSure = condition.kind === 'read' && condition.variable === this.inside;
      return isSure || this.isHarmless(body) ? inner : when(anyLane(mask), inner);
    };
    const rest = narrowed(vector('complement', 'bool', read(taken)));
    return [
      assign(taken, narrowed(test)),
      ...(whenFalse.length > 0 ? [assign(others, rest)] : []),
      ...arm(whenTrue, taken),
      ...arm(whenFalse, others),
    ];
  }

  private block(
    { label, body }: Block,
    parent: Region | undefined,
    touched: readonly Place[],
  ): Body {
    const mask = newVector('running', 'bool');
    return [
      assign(mask, parent ? read(parent.mask) : broadcast(TRUE)),
      ...labelled(label, this.body(body, { mask, label, parent }, touched)),
    ];
  }

  /** Whether an arm is short, and may run with no lane at all. */
  private isHarmless(body: Body): boolean {
    let length = 0;
    const isOwn = ({ memory }: Place): boolean =>
      memory.kind === 'private' && memory.isSlot === true && this.gang.interleaves(memory);
    const isCostly = (node: Value): boolean =>
      node.kind === 'load' ? !isOwn(node) : weightOf(node).cycles > 1;
    return !someStatement(
      body,
      (each) =>
        ++length > SHORT_ARM ||
        !(each.kind === 'store' ? isOwn(each) : ['assign', 'if', 'exit'].includes(each.kind)) ||
        someNodeOf(each, isCostly),
    );
  }
}

/** Takes the running lanes out of every region up to the block `target`. */
function leave(region: Region, target: Label): Body {
  const staying = vector('complement', 'bool', read(region.mask));
  const out: Statement[] = [];
  for (let left = region; left.label !== target && left.parent;) {
    left = left.parent;
    out.push(assign(left.mask, vector('&', 'bool', read(left.mask), staying)));
  }
  return [...out, { kind: 'exit', label: region.label }];
}

/** After a statement that lanes may have left the region from: ends it if none remains. */
function rejoin(statement: Statement, region: Region | undefined): Body {
  if (!region || exitsOf([statement]).size === 0) return [];
  return when(not(anyLane(region.mask)), [{ kind: 'exit', label: region.label }]);
}

function labelled(label: Label, whole: Body): Body {
  const last = whole.at(-1);
  const body = last?.kind === 'exit' && last.label === label ? whole.slice(0, -1) : whole;
  return exitsOf(body).has(label) ? [{ kind: 'block', label, body }] : body;
}
