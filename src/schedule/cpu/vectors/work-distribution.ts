// Distributes tasks over a few work-items, each a group of its own. The distribution is static, so
// reductions give the same bits on every run. It goes to and fro, which evens out work that grows.

import { assign, forEach, holds, index, when, workItem } from '../../../ir/build.js';
import { machine, type Kernel } from '../../../ir/plan.js';
import type { Body } from '../../../ir/statement.js';
import { poly, type Polynomial } from '../../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../../symbolic/variable.js';
import { laneCount, lanes, type LaneBytes } from './lanes.js';

export interface Tasks {
  /** A work-item runs these before its first task, and after its last. */
  readonly before: Body;
  readonly after: Body;
  /** May mention what `before` assigns. */
  readonly count: Polynomial;
  readonly task: Variable;
  readonly body: Body;
}

export function distributeTasks(
  name: string,
  tasks: Tasks,
  itemsPerUnit: number,
  laneBytes: LaneBytes,
): Kernel {
  const items = poly(machine.units).times(itemsPerUnit);
  const [item, turn] = [newVariable('item', 'long'), newVariable('turn', 'long')];
  const seat = poly(item).plus(
    poly(turn)
      .mod(2)
      .times(items.minus(1).minus(poly(item).times(2))),
  );
  const body = [
    assign(lanes, index(laneCount(laneBytes))),
    assign(item, workItem('group_id')),
    ...tasks.before,
    forEach(turn, 0, tasks.count.ceilDiv(items), [
      assign(tasks.task, index(items.times(turn).plus(seat))),
      ...when(holds(tasks.task, '<', tasks.count), tasks.body),
    ]),
    ...tasks.after,
  ];
  return { name, body, groups: [items], groupSize: [1] };
}

/** Gives long polynomials names, and collects the assignments that this takes. */
export class Definitions {
  readonly body: ReturnType<typeof assign>[] = [];

  name(name: string, value: Polynomial): Polynomial {
    if (value.constant !== undefined || value.variable) return value;
    const variable = newVariable(name, 'long');
    this.body.push(assign(variable, index(value)));
    return poly(variable);
  }
}
