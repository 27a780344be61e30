// Memories: what loads and stores address. Each is compared by identity, and addressed in bytes.

import type { CType } from '../frontend/tree/types.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';

export type Memory = HostMemory | IndirectMemory | DeviceMemory;

/** The program's own data, reached from one address. Two of these may overlap at run time. */
export interface HostMemory {
  readonly kind: 'host';
  readonly name: string;
  /** The input that holds the host address of offset 0. Offsets may be negative. */
  readonly base: Variable;
  /** The size of the object that starts at `base`, if it is a declared one. */
  readonly objectBytes?: Polynomial | undefined;
  /** The C type at `base`, where known: a hint for reports and layouts, never a proof. */
  readonly pointee?: CType | undefined;
}

/** Data behind pointers that vary inside the loop. Offsets are host addresses. */
export interface IndirectMemory {
  readonly kind: 'indirect';
  readonly name: string;
}

/**
 * Storage that the host never sees, and that overlaps nothing. It starts with no defined content.
 * `private` belongs to one iteration or work-item, and may be large or sized by inputs; `local`
 * belongs to a work-group; `temporary` is a buffer that the kernels of one variant share.
 */
export interface DeviceMemory {
  readonly kind: 'private' | 'local' | 'temporary';
  readonly name: string;
  readonly bytes: Polynomial;
  /** It holds jammed copies of one variable, so no access to it can be out of bounds. */
  readonly isSlot?: boolean;
  /** A temporary that the host reads after all: the totals of a variant's `HostFold`. */
  readonly isTotals?: boolean;
}

export function isProgramData(memory: Memory): memory is HostMemory | IndirectMemory {
  return memory.kind === 'host' || memory.kind === 'indirect';
}
