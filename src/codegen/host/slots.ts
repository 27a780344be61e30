// Numbers the values and memories of one loop, as the runtime knows them.

import type { ProgramMemory } from '../../analysis/footprint/inspector.js';
import type { Input, ParallelLoop } from '../../ir/loop.js';
import { machine } from '../../ir/plan.js';
import { isFloating, type Variable } from '../../symbolic/variable.js';
import { cTypeOf } from '../c/text.js';

const RESERVED = new Map<Variable, string>([
  [machine.begin, 'OMP2CL_BEGIN'],
  [machine.end, 'OMP2CL_END'],
  [machine.units, 'OMP2CL_UNITS'],
  [machine.vectorBytes, 'OMP2CL_VECTOR_WIDTH'],
  [machine.scratchBytes, 'OMP2CL_SCRATCH_BYTES'],
  [machine.repackBytes, 'OMP2CL_REPACK_BYTES'],
]);

export class Slots {
  /** In order of first use. */
  readonly memories: ProgramMemory[] = [];
  /** The slots from here on belong to the plan of whichever variant runs. */
  readonly firstFree: number;
  private readonly inputs: ReadonlyMap<Variable, number>;

  constructor(readonly loop: ParallelLoop) {
    const variables = loop.inputs.map(({ variable }) => variable);
    if (loop.region?.stencil) variables.push(machine.pass);
    this.inputs = new Map(variables.map((variable, at) => [variable, at]));
    this.firstFree = RESERVED.size + variables.length;
  }

  has(variable: Variable): boolean {
    return RESERVED.has(variable) || this.inputs.has(variable);
  }

  inputOf(variable: Variable): Input | undefined {
    return this.loop.inputs[this.inputs.get(variable) ?? -1];
  }

  slotOf(variable: Variable): string {
    const at = this.inputs.get(variable);
    const slot = at === undefined ? RESERVED.get(variable) : `${RESERVED.size + at}`;
    if (slot === undefined) throw new Error(`${variable.name} is not an input`);
    return slot;
  }

  /** The lvalue that holds it, widened. */
  cell(variable: Variable): string {
    return `v[${this.slotOf(variable)}].${isFloating(variable.type) ? 'd' : 'i'}`;
  }

  /** Its value in its own type. */
  read(variable: Variable): string {
    const isWidest = variable.type === 'long' || variable.type === 'double';
    return (isWidest ? '' : `(${cTypeOf(variable.type)})`) + this.cell(variable);
  }

  write(variable: Variable, text: string): string {
    const conversion = { ulong: '(long long)', float: '(double)' }[variable.type as string] ?? '';
    return `${this.cell(variable)} = ${conversion}${text};`;
  }

  indexOf(memory: ProgramMemory): number {
    if (!this.memories.includes(memory)) this.memories.push(memory);
    return this.memories.indexOf(memory);
  }
}
