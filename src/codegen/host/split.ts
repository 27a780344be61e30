// Prints the function that runs OpenMP's partition of a split loop.

import type { DeviceMemory } from '../../ir/memory.js';
import type { Assign, Body, Store } from '../../ir/statement.js';
import type { Partition } from '../../schedule/host/split.js';
import { HostPrinter, RoundingPrinter } from '../c/host-values.js';
import { braced } from '../c/text.js';
import { BodyPrinter } from './body.js';
import type { Slots } from './slots.js';

const LARGEST_ON_STACK = 16384n;

export function partitionFunction(name: string, slots: Slots, partition: Partition): string[] {
  const values = partition.mustRound ? new RoundingPrinter() : new HostPrinter();
  const printer = new PartitionPrinter(slots, values);
  const start = printer.statements(partition.start);
  const loop = printer.statements(partition.loop);
  const finish = braced('OMP2CL_IN_TURN', printer.statements(partition.finish));
  const work =
    slots.loop.reductions.length === 0
      ? ['OMP2CL_ON_DEMAND', ...loop]
      : ['int omp2cl_turn;', ...start, 'OMP2CL_IN_EQUAL_PARTS', ...loop, ...finish];
  const releases = printer.releases();
  const body = [...printer.declarations(), ...work, ...releases];
  return braced(`static void ${name}(const omp2cl_value *v)`, body);
}

class PartitionPrinter extends BodyPrinter<Assign | Store> {
  constructor(
    slots: Slots,
    readonly values: HostPrinter,
  ) {
    super(slots);
  }

  statements(body: Body): string[] {
    return this.body(body as Parameters<this['body']>[0]);
  }

  releases(): string[] {
    return this.arrays
      .filter(isOnHeap)
      .map((each) => `__builtin_free(${this.values.nameOf(each)});`);
  }

  protected override arrayDeclaration(memory: DeviceMemory): string {
    if (!isOnHeap(memory)) return super.arrayDeclaration(memory);
    const bytes = this.values.polynomial(memory.bytes, 'long').text;
    return `void *const ${this.values.nameOf(memory)} = omp2cl_scratch(${bytes});`;
  }

  protected action(action: Assign | Store): string[] {
    return this.update(action);
  }
}

function isOnHeap({ bytes }: DeviceMemory): boolean {
  return bytes.constant === undefined || bytes.constant > LARGEST_ON_STACK;
}
