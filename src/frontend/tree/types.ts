// C types, with typedefs resolved. Enumerations are their underlying integer type.
import type { Format } from './exact.js';
import type { Expression } from './tree.js';

export interface Qualifiers {
  readonly const?: boolean;
  readonly volatile?: boolean;
  readonly restrict?: boolean;
  readonly atomic?: boolean;
  /** An alignment given by an attribute of a typedef. */
  readonly aligned?: number;
}

export type IntegerName =
  | '_Bool'
  | 'char'
  | 'signed char'
  | 'unsigned char'
  | 'short'
  | 'unsigned short'
  | 'int'
  | 'unsigned int'
  | 'long'
  | 'unsigned long'
  | 'long long'
  | 'unsigned long long'
  | '__int128'
  | 'unsigned __int128';

export interface VoidType extends Qualifiers {
  readonly kind: 'void';
}

export interface IntegerType extends Qualifiers {
  readonly kind: 'integer';
  /** Its spelling in C. */
  readonly name: IntegerName;
  readonly size: number;
  readonly signed: boolean;
}

export interface FloatingType extends Qualifiers {
  readonly kind: 'floating';
  readonly name: '_Float16' | 'float' | 'double' | 'long double' | '_Float128';
  readonly size: number;
  /** Of `long double` and `_Float128`, where it is an IEEE 754 one, so that constants can be folded. */
  readonly format?: Format | undefined;
}

export interface ComplexType extends Qualifiers {
  readonly kind: 'complex';
  readonly element: FloatingType;
}

export interface PointerType extends Qualifiers {
  readonly kind: 'pointer';
  readonly target: CType;
  readonly size: number;
}

/**
 * The length of a variable-length array. It has identity: `expression` was evaluated once, where
 * the type was declared, and its variables may have changed since.
 */
export interface VariableLength {
  readonly expression: Expression;
}

export interface ArrayType extends Qualifiers {
  readonly kind: 'array';
  /** Carries the array's qualifiers. */
  readonly element: CType;
  /** Undefined for `[]`. */
  readonly length: number | VariableLength | undefined;
}

export interface FunctionType extends Qualifiers {
  readonly kind: 'function';
  readonly result: CType;
  /** After arrays and functions are adjusted to pointers. Undefined without a prototype. */
  readonly parameters: readonly CType[] | undefined;
  readonly variadic: boolean;
}

export interface Field {
  /** Undefined for an anonymous struct or union. Unnamed bit-fields are not listed. */
  readonly name: string | undefined;
  readonly type: CType;
  /** In bytes. For a bit-field, the byte that holds its lowest bit. */
  readonly offset: number;
  /** `offset` is below 8, and counts from the least significant bit. */
  readonly bits?: { readonly offset: number; readonly width: number };
}

export interface RecordLayout {
  readonly fields: readonly Field[];
  readonly size: number;
  readonly align: number;
  /** Packing may have left a field less aligned than its type. */
  readonly packed: boolean;
}

/** One object for each struct or union: compare by identity. */
export interface RecordDefinition {
  readonly keyword: 'struct' | 'union';
  readonly tag: string | undefined;
  /** The first typedef that names it. */
  readonly typedefName: string | undefined;
  /** Undefined while incomplete, or when a field's size is not a known constant. */
  readonly layout: RecordLayout | undefined;
}

export interface RecordType extends Qualifiers {
  readonly kind: 'record';
  readonly record: RecordDefinition;
}

/** A type that is not modelled (vectors, `va_list`), or whose declaration did not parse. */
export interface OpaqueType extends Qualifiers {
  readonly kind: 'opaque';
  readonly description: string;
}

export type ArithmeticType = IntegerType | FloatingType | ComplexType;

export type CType =
  VoidType | ArithmeticType | PointerType | ArrayType | FunctionType | RecordType | OpaqueType;

export function isArithmetic(type: CType): type is ArithmeticType {
  return type.kind === 'integer' || type.kind === 'floating' || type.kind === 'complex';
}

/** In bytes; undefined for incomplete, opaque and variable-length types. `void` has size 1, as in GNU C. */
export function sizeOf(type: CType): number | undefined {
  switch (type.kind) {
    case 'void':
    case 'function':
      return 1;
    case 'integer':
    case 'floating':
    case 'pointer':
      return type.size;
    case 'complex':
      return 2 * type.element.size;
    case 'array': {
      const element = sizeOf(type.element);
      return typeof type.length === 'number' && element !== undefined
        ? type.length * element
        : undefined;
    }
    case 'record':
      return type.record.layout?.size;
    case 'opaque':
      return undefined;
  }
}

export function alignOf(type: CType): number | undefined {
  if (type.aligned !== undefined) return type.aligned;
  switch (type.kind) {
    case 'complex':
      return type.element.size;
    case 'array':
      return alignOf(type.element);
    case 'record':
      return type.record.layout?.align;
    default:
      return sizeOf(type);
  }
}

/** Whether two types are the same but for qualifiers, at any depth. Unknown array lengths match any. */
export function sameType(a: CType, b: CType): boolean {
  if (a === b) return true;
  switch (a.kind) {
    case 'void':
      return b.kind === 'void';
    case 'integer':
    case 'floating':
      return b.kind === a.kind && a.name === b.name;
    case 'complex':
      return b.kind === 'complex' && a.element.name === b.element.name;
    case 'pointer':
      return b.kind === 'pointer' && sameType(a.target, b.target);
    case 'array':
      return (
        b.kind === 'array' &&
        sameType(a.element, b.element) &&
        (typeof a.length !== 'number' || typeof b.length !== 'number' || a.length === b.length)
      );
    case 'function':
      return b.kind === 'function' && sameType(a.result, b.result) && sameParameters(a, b);
    case 'record':
      return b.kind === 'record' && a.record === b.record;
    case 'opaque':
      return false;
  }
}

function sameParameters({ parameters: a }: FunctionType, { parameters: b }: FunctionType): boolean {
  if (!a || !b) return true;
  return a.length === b.length && a.every((type, i) => sameType(type, b[i] ?? type));
}

/** A type as C spells it, for messages; with `declarator`, a declaration of that name. */
export function describeType(type: CType, declarator = ''): string {
  const qualifiers = (type.const ? 'const ' : '') + (type.volatile ? 'volatile ' : '');
  const named = (name: string): string => `${qualifiers}${name} ${declarator}`.trimEnd();
  switch (type.kind) {
    case 'void':
      return named('void');
    case 'integer':
    case 'floating':
      return named(type.name);
    case 'complex':
      return named(`${type.element.name} _Complex`);
    case 'pointer': {
      const inner = `*${qualifiers}${declarator}`.trimEnd();
      const binds = type.target.kind === 'array' || type.target.kind === 'function';
      return describeType(type.target, binds ? `(${inner})` : inner);
    }
    case 'array': {
      const length =
        typeof type.length === 'object' ? type.length.expression.span.text : type.length;
      return describeType(type.element, `${declarator}[${length ?? ''}]`);
    }
    case 'function': {
      const parameters = (type.parameters ?? []).map((parameter) => describeType(parameter));
      if (type.variadic) parameters.push('...');
      return describeType(type.result, `${declarator}(${parameters.join(', ')})`);
    }
    case 'record': {
      const { keyword, tag, typedefName } = type.record;
      return named(tag ? `${keyword} ${tag}` : (typedefName ?? `${keyword} {...}`));
    }
    case 'opaque':
      return named(type.description);
  }
}
