// What a kernel takes as arguments, and how a kernel with too many scalars gets them instead:
//
//   work(a, b, c, ...)   becomes   pack(values, a, b, ...), as often as needed, then work(values)
//
// Buffers cannot be packed, so a loop with some sixty arrays stays on the host.

import { assign, load, place, read, store } from '../../ir/build.js';
import type { ParallelLoop } from '../../ir/loop.js';
import type { DeviceMemory, Memory } from '../../ir/memory.js';
import { machine, type Illegal, type Kernel } from '../../ir/plan.js';
import { memoriesAccessed, variablesRead, variablesWritten } from '../../ir/uses.js';
import { poly } from '../../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../../symbolic/variable.js';

/** What every OpenCL device takes, less room for the trap flag and for alignment. */
const ARGUMENT_BYTES = 1024 - 64;
const SLOT_BYTES = 8;
const SLOTS_PER_PACK = 96;

/** No device has wider vectors than `double16`. */
const WIDEST_VECTOR = 128;

const MACHINE_ARGUMENTS = Object.values(machine).filter((each) => each !== machine.vectorBytes);

/** The inputs and `machine` variables that the host passes, in a stable order. */
export function valueArguments({ body }: Kernel, loop: ParallelLoop): Variable[] {
  const [used, assigned] = [variablesRead(body), variablesWritten(body)];
  const known = [...loop.inputs.map(({ variable }) => variable), ...MACHINE_ARGUMENTS];
  return known.filter((variable) => used.has(variable) && !assigned.has(variable));
}

/** The most that a memory takes, if its size is fixed when the kernel is compiled. */
export function fixedBytes({ bytes }: DeviceMemory): number | undefined {
  const size = bytes.at(machine.vectorBytes, WIDEST_VECTOR).constant;
  return size === undefined ? undefined : Number(size);
}

export function withinArgumentLimit(kernel: Kernel, loop: ParallelLoop): Kernel[] | Illegal {
  const memories = memoriesAccessed(kernel.body);
  const buffers = [...memories].reduce((sum, memory) => sum + argumentBytes(memory), 0);
  if (buffers > ARGUMENT_BYTES) {
    return { illegal: `uses ${memories.size} arrays, more than a kernel can take as arguments` };
  }
  if (buffers + (loop.inputs.length + MACHINE_ARGUMENTS.length) * SLOT_BYTES <= ARGUMENT_BYTES) {
    return [kernel];
  }
  const values = valueArguments(kernel, loop).filter((each) => each !== machine.pass);
  const scalars = values.reduce((sum, { type }) => sum + Math.max(4, bytesOf(type)), 0);
  if (buffers + scalars <= ARGUMENT_BYTES) return [kernel];

  const bytes = poly(values.length * SLOT_BYTES);
  const packed: DeviceMemory = { kind: 'temporary', name: 'arguments', bytes };
  const slots = values.map((variable, at) => ({
    variable,
    slot: place(packed, at * SLOT_BYTES, variable.type),
  }));
  const packs: Kernel[] = [];
  for (let first = 0; first < slots.length; first += SLOTS_PER_PACK) {
    const packSlots = slots.slice(first, first + SLOTS_PER_PACK);
    const body = packSlots.map(({ variable, slot }) => store(slot, read(variable)));
    packs.push({
      name: `${kernel.name}_pack${packs.length}`,
      body,
      groups: [poly(1)],
      groupSize: [1],
      repacks: kernel.repacks,
    });
  }
  const unpacking = slots.map(({ variable, slot }) => assign(variable, load(slot)));
  return [...packs, { ...kernel, body: [...unpacking, ...kernel.body] }];
}

function argumentBytes(memory: Memory): number {
  if (memory.kind === 'temporary' && memory.isTotals) return 16;
  return { host: 16, indirect: 96, temporary: 8, local: 8, private: 0 }[memory.kind];
}
