// Every weight and guess that the cost models use. They steer speed, never meaning.

import { dividesUnsafely } from '../analysis/speculation.js';
import type { Value } from '../ir/value.js';

export const CACHE_LINE = 64;

/** The trips assumed of a loop whose length is not a constant. */
export const TRIPS = {
  /** Its bounds are data, as a sparse row's are. */
  data: 24,
  /** In counts of cycles. */
  cpu: 100,
  /** An outer loop, which would not be parallel if it were short. */
  outer: 1000,
  /** An axis, when a GPU mapping is chosen. */
  axis: 256,
  /** A size, when a finished GPU kernel is priced. */
  size: 1000,
  /** When the tuner compares the instruction mixes of schedules. */
  tuning: 16,
} as const;

/** Those of a recent x86 core. */
export const CYCLES = {
  access: 0.5,
  /** For each lane of a gather or a scatter, and for one that must test each lane's mask. */
  gather: 2,
  maskedGather: 4,
  /** For each vector of a transposed tile. */
  transposition: 3.5,
  /** For each step of a sum of narrow products: in all lanes, and as a C compiler vectorises one. */
  dotProducts: 1,
  dotProduct: 0.3,
  cacheLine: 4,
  atomic: 20,
  branch: 1.5,
} as const;

/** Vector lanes wait for the longest of their loops. */
export const DIVERGENCE = 1.4;

/** The units of the `work` feature. Stored models were trained on these. */
export const WORK = { simple: 1, division: 4, math: 30, atomic: 20 } as const;

interface Weight {
  readonly cycles: number;
  /** What the features count it as, if anything. */
  readonly counted?: 'simple' | 'division' | 'math';
}

const OPERATIONS = {
  free: { cycles: 0 },
  glue: { cycles: 0.4 },
  simple: { cycles: 0.4, counted: 'simple' },
  byConstant: { cycles: 5, counted: 'simple' },
  inSubscript: { cycles: 7.5, counted: 'simple' },
  division: { cycles: 5, counted: 'division' },
  integerDivision: { cycles: 7.5, counted: 'division' },
  root: { cycles: 8.5, counted: 'division' },
  library: { cycles: 35, counted: 'simple' },
  math: { cycles: 35, counted: 'math' },
} as const satisfies Record<string, Weight>;

const INSTRUCTION =
  /^(f?abs|f?min|f?max|fma|copysign|floor|ceil|trunc|rint|is\w+|signbit|clz|popcount|rotate)$/;
const MATH =
  /^(a?(sin|cos|tan)h?|atan2|exp\w*|log\w*|pow\w*|erfc?|[lt]gamma|cbrt|hypot|fmod|remainder)$/;

function operationOf(node: Value): keyof typeof OPERATIONS {
  switch (node.kind) {
    case 'constant':
    case 'read':
    case 'reinterpret':
      return 'free';
    case 'binary':
      if (node.operator !== '/' && node.operator !== '%') return 'simple';
      if (node.right.kind === 'constant') return node.operator === '/' ? 'byConstant' : 'simple';
      return dividesUnsafely(node) ? 'integerDivision' : 'division';
    case 'call':
      if (node.name === 'sqrt') return 'root';
      return INSTRUCTION.test(node.name) ? 'simple' : MATH.test(node.name) ? 'math' : 'library';
    case 'index':
    case 'load':
      return dividesUnsafely(node) ? 'inSubscript' : 'simple';
    case 'unary':
    case 'comparison':
    case 'select':
    case 'convert':
      return 'simple';
    default:
      return 'glue';
  }
}

/** For the node itself, without its operands. */
export const weightOf = (node: Value): Weight => OPERATIONS[operationOf(node)];

/** Whether this calls a function that is a long chain of instructions. */
export const isMathCall = (node: Value): boolean => weightOf(node).cycles >= OPERATIONS.math.cycles;
