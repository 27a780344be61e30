// Frames: the loops, conditions and anchors around each access, as a tree.

import type { Label } from '../../ir/statement.js';
import type { Place, Value } from '../../ir/value.js';
import type { Facts } from '../../symbolic/facts.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { constraintsOf } from './constraints.js';
import type { ProgramMemory } from './inspector.js';

export interface Access extends Place {
  readonly memory: ProgramMemory;
  readonly writes: boolean;
}

export interface LoopShape {
  readonly kind: 'loop';
  readonly counter: Variable;
  readonly from: Polynomial;
  /** Undefined when only the data ends the loop. */
  to: Polynomial | undefined;
}

/** A point in the loop's statements where variables take values that no formula gives. */
export interface AnchorShape {
  readonly kind: 'anchor';
  readonly variables: readonly Variable[];
  /** Names the point, as the label of an empty block among the traced statements. */
  readonly mark: Label;
  /** Control may fail to get here although every enclosing guard holds, as after a `break`. */
  uncertain: boolean;
}

export type Shape =
  | { readonly kind: 'top'; readonly facts: Facts }
  | { readonly kind: 'guard'; readonly condition: Value }
  | LoopShape
  | AnchorShape;

export class Frame {
  children: Frame[] = [];
  accesses: Access[] = [];
  /** The enclosing loops, outermost first, with this frame if it is one. */
  readonly loops: readonly LoopShape[];
  private known: Facts | undefined;

  constructor(
    readonly shape: Shape,
    readonly parent?: Frame,
  ) {
    const outer = parent?.loops ?? [];
    this.loops = shape.kind === 'loop' ? [...outer, shape] : outer;
    parent?.children.push(this);
  }

  get facts(): Facts {
    return (this.known ??= this.deriveFacts());
  }

  /** Those of the guards around this frame. */
  get conditions(): Value[] {
    const outer = this.parent?.conditions ?? [];
    return this.shape.kind === 'guard' ? [...outer, this.shape.condition] : outer;
  }

  /** The shapes from just inside `ancestor` down to this one. */
  since(ancestor: Frame): Shape[] {
    return this === ancestor ? [] : [...(this.parent?.since(ancestor) ?? []), this.shape];
  }

  private deriveFacts(): Facts {
    const { shape } = this;
    if (shape.kind === 'top') return shape.facts;
    const outer = this.parent?.facts;
    if (!outer) throw new Error('only the top frame has no parent');
    switch (shape.kind) {
      case 'guard':
        return constraintsOf(shape.condition, outer).reduce(
          (all, constraint) => all.assuming(constraint),
          outer,
        );
      case 'loop':
        return shape.to
          ? outer.inLoop(shape.counter, shape.from, shape.to)
          : outer.withRange(shape.counter, { low: shape.from });
      case 'anchor':
        return outer;
    }
  }
}
