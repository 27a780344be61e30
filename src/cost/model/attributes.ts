// What the decision trees may test. The runtime derives these from a loop's features, and lists
// them in the same order in src/runtime/policy/model.h.

/** The four of Grewe's thesis on mapping programs to heterogeneous systems. */
export const CLASSIC_ATTRIBUTES = [
  'f1', // bytes transferred / (compute + accesses)
  'f2', // coalesced / accesses
  'f3', // local / accesses * work-items
  'f4', // compute / accesses
] as const;

export const LOOP_ATTRIBUTES = [
  ...CLASSIC_ATTRIBUTES,
  'work',
  'items',
  'bytes',
  // These are the features of these names, divided by the work.
  'math',
  'divisions',
  'strided',
  'indirect',
  'atomics',
  'guessed',
  'advantage', // the host's cycles / the CPU variant's
  'estimate', // the speed-up by the runtime's cost estimate
] as const;

/** Of an array that could be reordered: its size, and accesses / size. */
export const ARRAY_ATTRIBUTES = ['elements', 'reuse'] as const;

export const ATTRIBUTES = [...LOOP_ATTRIBUTES, ...ARRAY_ATTRIBUTES] as const;

export type Attribute = (typeof ATTRIBUTES)[number];
export type Attributes = Readonly<Partial<Record<Attribute, number>>>;
