// Scalar types and variables, shared by polynomials and by the kernel IR.

/** Named as in OpenCL C. `bool` is the type of conditions, and is never stored or passed. */
export type Scalar = 'bool' | IntegerScalar | 'float' | 'double';
export type IntegerScalar =
  'char' | 'uchar' | 'short' | 'ushort' | 'int' | 'uint' | 'long' | 'ulong';

/** Compared by identity. The name is the user's, and need not be unique. */
export interface Variable {
  /** Unique: for keys, and to break ties. It never appears in output. */
  readonly id: number;
  readonly name: string;
  readonly type: Scalar;
  /** One `type` for each lane. Polynomials never mention these. */
  readonly isVector?: boolean;
}

let variablesMade = 0;

export function newVariable(name: string, type: Scalar): Variable {
  return { id: variablesMade++, name, type };
}

const BYTES: Readonly<Record<Scalar, number>> = {
  bool: 1,
  char: 1,
  uchar: 1,
  short: 2,
  ushort: 2,
  int: 4,
  uint: 4,
  long: 8,
  ulong: 8,
  float: 4,
  double: 8,
};

export function bytesOf(type: Scalar): number {
  return BYTES[type];
}

export function isFloating(type: Scalar): type is 'float' | 'double' {
  return type === 'float' || type === 'double';
}

export function isInteger(type: Scalar): type is IntegerScalar {
  return type !== 'bool' && !isFloating(type);
}

export function isUnsigned(type: Scalar): boolean {
  return type.startsWith('u');
}

export function integerScalar(bytes: number, signed: boolean): IntegerScalar | undefined {
  const name = ({ 1: 'char', 2: 'short', 4: 'int', 8: 'long' } as const)[bytes];
  return name && (signed ? name : `u${name}`);
}

const LIMITS: Readonly<Record<IntegerScalar, readonly [bigint, bigint]>> = {
  char: [-(2n ** 7n), 2n ** 7n - 1n],
  uchar: [0n, 2n ** 8n - 1n],
  short: [-(2n ** 15n), 2n ** 15n - 1n],
  ushort: [0n, 2n ** 16n - 1n],
  int: [-(2n ** 31n), 2n ** 31n - 1n],
  uint: [0n, 2n ** 32n - 1n],
  long: [-(2n ** 63n), 2n ** 63n - 1n],
  ulong: [0n, 2n ** 64n - 1n],
};

/** The least and greatest values of an integer type. */
export function limitsOf(type: IntegerScalar): readonly [bigint, bigint] {
  return LIMITS[type];
}

/** The value that conversion to `type` gives, with two's complement wrapping. */
export function wrapTo(type: IntegerScalar, value: bigint): bigint {
  const bits = 8 * bytesOf(type);
  return isUnsigned(type) ? BigInt.asUintN(bits, value) : BigInt.asIntN(bits, value);
}
