// GNU attributes, `_Alignas` and `asm` labels, and what they do to a type.
import { parseTypeName } from './declarators.js';
import { parseIntegerConstant } from './expressions.js';
import { keywordOf } from './keywords.js';
import { flagsOfArguments } from '../source/option-pragmas.js';
import { Unparsable, type Parser } from './parser.js';
import { alignOf, type CType } from '../tree/types.js';

export interface Attributes {
  readonly names: Set<string>;
  aligned: number | undefined;
  mode: string | undefined;
}

export function newAttributes(inherited?: Attributes): Attributes {
  return { names: new Set(inherited?.names), aligned: inherited?.aligned, mode: inherited?.mode };
}

function bare(name: string): string {
  return name.replace(/^__(.*)__$/, '$1');
}

function align(argument: Parser, attributes: Attributes): void {
  const bytes = argument.atType()
    ? alignOf(argument.whole(parseTypeName))
    : Number(argument.whole(parseIntegerConstant));
  if (bytes === undefined) throw new Unparsable('the alignment of a type that is not modelled');
  if (bytes > 0) attributes.aligned = Math.max(attributes.aligned ?? 1, bytes);
}

// attribute-list = (name ("(" arguments ")")?)? ("," attribute-list)?
function parseAttributeList(parser: Parser, attributes: Attributes): void {
  while (!parser.done) {
    if (parser.peek().kind !== 'identifier' || parser.at(':', 1)) {
      parser.next();
      continue;
    }
    const name = bare(parser.next().text);
    const argument = parser.at('(') ? parser.over(parser.group('(')) : undefined;
    attributes.names.add(name);
    if (
      argument &&
      (name === 'target' || (name === 'optimize' && parser.target.compiler === 'gcc'))
    ) {
      const { text } = argument.spanOf(argument.range);
      for (const flag of flagsOfArguments(name, text)) attributes.names.add(flag);
    }
    if (name === 'optnone') attributes.names.add('-O0');
    if (name === 'mode') attributes.mode = bare(argument?.peek().text ?? '');
    if (name === 'aligned' && argument) align(argument, attributes);
    // Without an argument it is the largest alignment of the base instruction set.
    else if (name === 'aligned') attributes.aligned = 2 * parser.target.pointerSize;
  }
}

/** Reads any attributes that start here into `attributes`. */
export function parseAttributes(parser: Parser, attributes = newAttributes()): Attributes {
  for (;;) {
    const keyword = keywordOf(parser.peek().text);
    if (parser.at('[') && parser.at('[', 1)) {
      parseAttributeList(parser.over(parser.group('[')), attributes);
      continue;
    }
    if (keyword?.role !== 'attribute') return attributes;
    parser.next();
    const inner = parser.over(parser.group('('));
    if (keyword.name === '_Alignas') align(inner, attributes);
    else if (keyword.name === 'asm') attributes.names.add('asm');
    else parseAttributeList(inner.over(inner.group('(')), attributes);
  }
}

const MODE_SIZES: Readonly<Record<string, number>> = {
  QI: 1,
  byte: 1,
  HI: 2,
  SI: 4,
  DI: 8,
  TI: 16,
};

/** The type that a declarator has once its attributes apply. */
export function attributed(type: CType, { names, mode }: Attributes, { target }: Parser): CType {
  if (names.has('vector_size') || names.has('ext_vector_type') || names.has('neon_vector_type')) {
    return { kind: 'opaque', description: 'a vector type' };
  }
  if (mode === undefined) return type;
  const size = mode === 'word' || mode === 'pointer' ? target.pointerSize : MODE_SIZES[mode];
  const sized = Object.values(target.integers)
    .filter(({ name }) => name !== '_Bool' && name !== 'char')
    .find(
      (integer) =>
        type.kind === 'integer' && integer.size === size && integer.signed === type.signed,
    );
  return sized ? { ...type, ...sized } : { kind: 'opaque', description: `a type of mode ${mode}` };
}
