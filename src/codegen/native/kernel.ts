// Prints one kernel as a C function, which runs one work-group from the loop's slots.

import type { ParallelLoop } from '../../ir/loop.js';
import type { DeviceMemory, Memory } from '../../ir/memory.js';
import { machine, type Kernel } from '../../ir/plan.js';
import type { Atomic, For } from '../../ir/statement.js';
import { accessesOf, variablesWritten } from '../../ir/uses.js';
import { fixedBytes, valueArguments } from '../../schedule/kernels/arguments.js';
import type { Variable } from '../../symbolic/variable.js';
import { KernelBodyPrinter, type KernelAction } from '../c/kernel-body.js';
import { NO_JUMPS } from '../c/statements.js';
import { braced, cTypeOf } from '../c/text.js';
import type { Registers } from './registers.js';
import { NativeValues } from './values.js';

/** Where a kernel finds its arguments, as C expressions. */
export interface Arguments {
  value(variable: Variable): string;
  temporary(memory: DeviceMemory): string;
}

export interface KernelContext {
  readonly loop: ParallelLoop;
  readonly registers: Registers;
  readonly lanes: number;
  readonly arguments: Arguments;
  readonly isC89: boolean;
}

export function printKernel(name: string, kernel: Kernel, context: KernelContext): string[] {
  const { loop, registers } = context;
  const fusing = loop.contracts ? 'FUSING' : 'EXACT';
  const attributes = `OMP2CL_${fusing}_KERNEL OMP2CL_${registers.set.name.toUpperCase()}`;
  const head = `${attributes} int ${name}(const omp2cl_value *v, long long group_id, long long num_groups)`;
  return braced(head, [
    `OMP2CL_${fusing}`,
    ...new NativeBodyPrinter(kernel, context).all(),
    'return 0;',
  ]);
}

class NativeBodyPrinter extends KernelBodyPrinter {
  protected readonly values: NativeValues;

  constructor(
    kernel: Kernel,
    private readonly context: KernelContext,
  ) {
    super(kernel);
    this.values = new NativeValues(context.registers, context.lanes, context.loop.reassociates);
    for (const parameter of ['group_id', 'num_groups']) this.values.names.fresh(parameter);
  }

  all(): string[] {
    const { values, kernel } = this;
    const { loop } = this.context;
    const memories = new Set(accessesOf(kernel.body).map(({ memory }) => memory));
    // A kernel with packed arguments assigns some inputs itself.
    const assigned = variablesWritten(kernel.body);
    const bases = [...memories].flatMap((memory) =>
      memory.kind === 'host' && !assigned.has(memory.base) ? memory.base : [],
    );
    const inputs = [...new Set([...valueArguments(kernel, loop), ...bases])].map((variable) => {
      const name = values.names.fresh(variable.name);
      values.variableNames.set(variable, name);
      return `const ${cTypeOf(variable.type)} ${name} = ${this.context.arguments.value(variable)};`;
    });
    const arrays = [...memories].flatMap((memory) => this.storage(memory));
    return [
      ...inputs,
      ...arrays,
      ...this.bodyLines(loop, new Set([machine.vectorBytes]), NO_JUMPS),
    ];
  }

  /** C89 allows no declaration in the head of a loop. */
  protected override counted(loop: For, print: (head: string) => void): void {
    if (!this.context.isC89) return super.counted(loop, print);
    this.line('{');
    super.counted(loop, print);
    this.line('}');
  }

  protected openLoop({ counter, isRare }: For, name: string, start: string): string {
    const declaration = `${cTypeOf(counter.type)} ${name}`;
    if (this.context.isC89) this.line(`${declaration};`);
    if (isRare) this.line('OMP2CL_RARE_LOOP');
    return `${this.context.isC89 ? name : declaration} = ${start}`;
  }

  protected action(action: KernelAction): string[] {
    const { values } = this;
    switch (action.kind) {
      case 'assign': {
        const { variable, value } = action;
        if (value.kind === 'vector' && value.operation === 'insert')
          return [values.insertion(value)];
        return [this.assignment(values.variable(variable).text, value)];
      }
      case 'store':
        if (action.isVector) return [values.store(action, action.value)];
        return [this.assignment(values.place(action).text, action.value)];
      case 'atomic':
        return this.atomic(action);
      case 'trap':
        return ['return 1;'];
      case 'barrier':
      case 'reduce':
      case 'scanRead':
        throw new Error(`a ${action.kind} statement was left in a native kernel`);
    }
  }

  private atomic(atomic: Atomic): string[] {
    const { values } = this;
    const operands = [
      values.pointerTo(atomic),
      values.variable(atomic.old),
      values.value(atomic.value),
    ];
    return [`OMP2CL_ATOMICALLY(${operands.map(({ text }) => text).join(', ')});`];
  }

  private storage(memory: Memory): string[] {
    if (memory.kind === 'host' || memory.kind === 'indirect') return [];
    const name = this.values.nameOf(memory);
    if (memory.kind === 'temporary')
      return [`void *const ${name} = ${this.context.arguments.temporary(memory)};`];
    const { vectorBytes } = this.context.registers.set;
    const bytes = fixedBytes({
      ...memory,
      bytes: memory.bytes.at(machine.vectorBytes, vectorBytes),
    });
    if (bytes === undefined) throw new Error(`private ${memory.name} has no fixed size`);
    return [`OMP2CL_ALIGNED char ${name}[${Math.max(1, bytes)}];`];
  }
}
