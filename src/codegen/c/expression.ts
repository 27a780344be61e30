// Prints IR values as C. Subclasses supply what differs between OpenCL C and the host's C.

import { asIndex } from '../../ir/build.js';
import type { Comparison, Constant, Value } from '../../ir/value.js';
import { isFloating, isInteger, bytesOf } from '../../symbolic/variable.js';
import { ArithmeticPrinter, promoted } from './arithmetic.js';
import { cast, conditional, infix, prefix, primary, type Code } from './code.js';

/** The nodes that mean something else in each dialect: loads, calls, `reinterpret` and the like. */
export type DialectValue = Exclude<
  Value,
  { kind: 'constant' | 'read' | 'index' | 'unary' | 'binary' | 'comparison' | 'logical' | 'select' }
>;

export abstract class ExpressionPrinter extends ArithmeticPrinter {
  /** Never given a `convert`. */
  protected abstract dialectValue(value: DialectValue): Code;
  /** A positive infinity or a NaN. */
  protected abstract nonFinite(value: number, type: 'float' | 'double'): Code;

  /** Code of the value's type, or of `int` for types that C promotes to it. */
  value(value: Value): Code {
    switch (value.kind) {
      case 'constant':
        return this.constant(value);
      case 'read':
        return this.variable(value.variable);
      case 'index':
        return this.polynomial(value.index, isInteger(value.type) ? value.type : 'int');
      case 'unary':
        return prefix(value.operator, this.value(value.operand));
      case 'binary':
      case 'logical':
        return infix(this.value(value.left), value.operator, this.value(value.right));
      case 'comparison':
        return this.comparison(value);
      case 'select': {
        const [whenTrue, whenFalse] = [this.value(value.whenTrue), this.value(value.whenFalse)];
        return conditional(this.value(value.condition), whenTrue, whenFalse);
      }
      case 'convert':
        return cast(this.typeName(value.type), this.value(value.operand));
      default:
        return this.dialectValue(value);
    }
  }

  /** Code whose type is exactly the value's, as overloaded functions need. */
  exactly(value: Value): Code {
    const code = this.value(value);
    const isPromoted = ['constant', 'select', 'unary'].includes(value.kind);
    const isNarrow = isInteger(value.type) && bytesOf(value.type) < 4;
    return isPromoted && isNarrow ? cast(this.typeName(value.type), code) : code;
  }

  /** Code for a place where C converts to the value's type, such as the right of `=`. */
  assigned(value: Value): Code {
    const index = value.kind === 'index' || value.kind === 'constant' ? asIndex(value) : undefined;
    return index ? this.integer(index) : this.value(value);
  }

  private comparison({ left, operator, right }: Comparison): Code {
    const [first, second] = [asIndex(left), asIndex(right)];
    // A value of type `ulong` may exceed what a bare polynomial is taken to hold.
    const [a, b] =
      first && second && left.type !== 'ulong'
        ? this.comparable(first, second)
        : [this.value(left), this.value(right)];
    return infix(a, operator, b);
  }

  private constant({ type, value }: Constant): Code {
    if (!isFloating(type))
      return this.literal(BigInt(value), isInteger(type) ? promoted(type) : 'int');
    const number = Number(value);
    const size = Math.abs(number);
    const code = Number.isFinite(size) ? primary(digitsOf(size, type)) : this.nonFinite(size, type);
    return number < 0 || Object.is(number, -0) ? prefix('-', code) : code;
  }
}

/** The shortest decimal literal that reads back as exactly this value. */
function digitsOf(size: number, type: 'float' | 'double'): string {
  let text = String(size);
  for (let digits = 1; type === 'float' && digits <= 9; digits++) {
    const rounded = Number(size.toPrecision(digits));
    // A decimal that lands on a tie between floats may have been rounded onto it as a double.
    const isClear = [1 - Number.EPSILON, 1 + Number.EPSILON].every(
      (nudge) => Math.fround(rounded * nudge) === size,
    );
    if (!isClear) continue;
    text = String(rounded);
    break;
  }
  return (/[.e]/.test(text) ? text : `${text}.0`) + (type === 'float' ? 'f' : '');
}
