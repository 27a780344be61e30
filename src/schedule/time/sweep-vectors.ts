// Vectorises the sweeps of a tile as the CPU strategy would a loop: its innermost tiled loop is the root.

import type { Scope } from '../../analysis/scope.js';
import { sitesOf } from '../../analysis/sites.js';
import { holds, when } from '../../ir/build.js';
import type { Step } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import type { Sweep } from '../../ir/stencil.js';
import { mapBodies } from '../../ir/traverse.js';
import type { Value } from '../../ir/value.js';
import { chooseLoops, type Choice } from '../cpu/choose.js';
import { simplifiedNest, type NestOptions } from '../cpu/nest.js';
import { Stripper } from '../cpu/strip.js';
import { Definitions } from '../cpu/vectors/work-distribution.js';
import { isFull, type Clip } from './clip.js';

export class SweepVectoriser {
  readonly conditions: Value[] = [];
  private readonly stripper: Stripper;
  private readonly cycles = { scalar: 0, vector: 0 };

  constructor(
    private readonly scope: Scope,
    private readonly options: NestOptions,
  ) {
    this.stripper = new Stripper(options);
  }

  get steps(): readonly Step[] {
    return this.stripper.steps;
  }

  get gain(): number {
    return this.cycles.scalar / this.cycles.vector || 1;
  }

  /** A boundary is too little work to be worth vector code. */
  clipFor(sweep: Sweep): Clip {
    const loops = sitesOf(sweep.body, this.scope.facts).find(({ writes }) => writes)?.loops ?? [];
    const depth = loops.findLastIndex((loop) =>
      sweep.courses.some(({ counter }) => counter === loop.counter),
    );
    const innermost = loops[depth];
    if (!innermost || !isFull(sweep)) return (loop, span) => [{ ...loop, ...span, isRare: true }];

    const scope = loops
      .slice(0, depth)
      .reduce((outer, loop) => outer.inside({ ...loop, parallel: true }), this.scope.fork());
    const { hoisted, loop: root } = simplifiedNest({ ...innermost, parallel: true }, scope, false);
    const { choices, scalarCycles, cycles } = chooseLoops(root, root, scope, this.options);
    this.cycles.scalar += scalarCycles;
    this.cycles.vector += cycles;
    this.conditions.push(...scope.conditions);
    for (const { conditions } of choices.values()) this.conditions.push(...conditions);
    return (loop, span) => {
      const names = new Definitions();
      const { name } = loop.counter;
      const [from, to] = [
        names.name(`${name}_first`, span.from),
        names.name(`${name}_past`, span.to),
      ];
      if (loop.counter !== root.counter) return [...names.body, { ...loop, from, to }];
      const work = this.inVectors({ ...root, from, to }, choices.get(root), choices);
      return [...names.body, ...when(holds(from, '<', to), [...hoisted, ...work])];
    };
  }

  private inVectors(loop: For, own: Choice | undefined, choices: ReadonlyMap<For, Choice>): Body {
    const rewritten = (body: Body): Body =>
      body.flatMap((each) => {
        const choice = each.kind === 'for' && choices.get(each);
        return choice ? this.stripper.rewritten(each, choice) : mapBodies(each, rewritten);
      });
    const work = own ? this.stripper.rewritten(loop, own) : [mapBodies(loop, rewritten)];
    return [...this.stripper.before.splice(0), ...work, ...this.stripper.after.splice(0)];
  }
}
