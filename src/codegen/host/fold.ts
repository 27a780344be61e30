// Prints the functions with which the host folds the totals of reductions into their targets.

import type { DeviceMemory } from '../../ir/memory.js';
import type { HostFold } from '../../ir/plan.js';
import type { Assign, Store } from '../../ir/statement.js';
import { RoundingPrinter } from '../c/host-values.js';
import { braced } from '../c/text.js';
import { BodyPrinter } from './body.js';
import type { Slots } from './slots.js';

/** Those of one loop. Most of its variants share one. */
export class FoldFunctions {
  readonly definitions: string[] = [];
  private readonly names = new Map<string, string>();

  constructor(
    private readonly stem: string,
    private readonly slots: Slots,
  ) {}

  nameOf({ body, totals }: HostFold): string {
    const printer = new FoldPrinter(this.slots);
    const statements = printer.body(body as Parameters<FoldPrinter['body']>[0]);
    const lines = [...printer.declarations(), ...statements];
    const key = lines.join('\n');
    let name = this.names.get(key);
    if (name !== undefined) return name;
    this.names.set(key, (name = `${this.stem}_fold${this.names.size || ''}`));
    const kind = body.some((each) => each.kind === 'for') ? 'static' : 'OMP2CL_BRIEF';
    const parameters = `const omp2cl_value *v, void *${printer.values.nameOf(totals)}`;
    this.definitions.push(...braced(`${kind} void ${name}(${parameters})`, lines));
    return name;
  }
}

class FoldPrinter extends BodyPrinter<Assign | Store> {
  readonly values = new RoundingPrinter();

  /** The totals are a parameter. */
  protected override get arrays(): DeviceMemory[] {
    return [];
  }

  protected action(action: Assign | Store): string[] {
    return this.update(action);
  }
}
