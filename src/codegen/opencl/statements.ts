// The statements of a kernel in OpenCL C.

import { place } from '../../ir/build.js';
import { machine, type Kernel } from '../../ir/plan.js';
import type { For } from '../../ir/statement.js';
import { KernelBodyPrinter, type KernelAction } from '../c/kernel-body.js';
import { NO_JUMPS } from '../c/statements.js';
import { printAtomic, unusedOldValues } from './atomics.js';
import type { ValuePrinter } from './values.js';
import { RARE_LOOP } from './vector-moves.js';

/** The kernel's parameters must be named already. */
export function printBody(kernel: Kernel, values: ValuePrinter): string[] {
  return new OpenCLBodyPrinter(kernel, values).all();
}

class OpenCLBodyPrinter extends KernelBodyPrinter {
  constructor(
    kernel: Kernel,
    protected readonly values: ValuePrinter,
  ) {
    super(kernel);
  }

  all(): string[] {
    const implicit = unusedOldValues(this.kernel.body).add(machine.vectorBytes);
    return this.bodyLines(this.values.program.loop, implicit, { ...NO_JUMPS, ends: 'return' });
  }

  protected openLoop(loop: For, counter: string, start: string): string {
    if (loop.unrolled) this.line('#pragma unroll');
    else if (loop.unrolledBy) this.line(`#pragma unroll ${loop.unrolledBy}`);
    else if (loop.isRare) this.line(RARE_LOOP);
    else if (loop.isScalar) this.line('#pragma clang loop vectorize(disable)');
    return `${loop.counter.type} ${counter} = ${start}`;
  }

  protected action(action: KernelAction): string[] {
    const { values } = this;
    switch (action.kind) {
      case 'assign': {
        const { variable, value } = action;
        const isInsertion = value.kind === 'vector' && value.operation === 'insert';
        if (isInsertion) return [values.vectors.insertion(value)];
        return [this.assignment(values.variable(variable).text, value)];
      }
      case 'store':
        if (action.isVector) return [values.vectors.store(action, action.value)];
        return [this.assignment(values.element(action).text, action.value)];
      case 'atomic':
        return printAtomic(action, values);
      case 'trap':
        return [`atomic_or(${values.pointer(place(values.program.trapFlag, 0, 'int')).text}, 1);`];
      case 'barrier': {
        const global = action.fence === 'global' ? ' | CLK_GLOBAL_MEM_FENCE' : '';
        return [`barrier(CLK_LOCAL_MEM_FENCE${global});`];
      }
      case 'reduce':
      case 'scanRead':
        throw new Error(`a ${action.kind} statement was left in a kernel`);
    }
  }
}
