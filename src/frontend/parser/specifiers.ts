// Declaration specifiers: the words before the declarators, in any order.
import { newAttributes, parseAttributes, type Attributes } from './attributes.js';
import { qualified, VOID } from './conversions.js';
import { parseTypeName } from './declarators.js';
import { parseExpression } from './expressions.js';
import { keywordOf } from './keywords.js';
import type { Parser } from './parser.js';
import type { Mutable } from './scope.js';
import { parseEnum, parseRecord } from './tagged-types.js';
import { integerName } from '../tree/target.js';
import type { CType, Qualifiers } from '../tree/types.js';
import type { Target } from '../tree/unit.js';

export interface Specifiers {
  readonly type: CType;
  /** `typedef`, `static`, `inline` and the like; also `__auto_type`. */
  readonly words: readonly string[];
  readonly attributes: Attributes;
}

/** Reads any qualifiers and attributes that start here. */
export function parseQualifiers(parser: Parser, attributes: Attributes): Qualifiers {
  const qualifiers: Mutable<Qualifiers> = {};
  for (;;) {
    parseAttributes(parser, attributes);
    const { role, name } = keywordOf(parser.peek().text) ?? {};
    if (role !== 'qualifier' || (name === '_Atomic' && parser.at('(', 1))) return qualifiers;
    parser.next();
    if (name === 'const' || name === 'volatile' || name === 'restrict') qualifiers[name] = true;
    if (name === '_Atomic') qualifiers.atomic = true;
  }
}

function basicType(words: readonly string[], { floats, integers }: Target): CType {
  if (words.includes('void')) return VOID;
  if (words.includes('float')) return floats.float;
  if (words.includes('double')) return floats[words.includes('long') ? 'long double' : 'double'];
  return words.length === 1 && words[0] === '_Complex'
    ? floats.double
    : integers[integerName(words)];
}

function parseTypeof(parser: Parser): CType {
  parser.next();
  const inner = parser.over(parser.group('('));
  return parser.nested(() =>
    inner.atType() ? inner.whole(parseTypeName) : inner.whole(parseExpression).type,
  );
}

// specifiers = (storage | qualifier | attribute | type-word | record | enum | typeof | typedef-name)*
export function parseSpecifiers(parser: Parser): Specifiers {
  const attributes = newAttributes();
  const words: string[] = [];
  const typeWords: string[] = [];
  const qualifiers: Qualifiers = {};
  let named: CType | undefined;
  for (;;) {
    Object.assign(qualifiers, parseQualifiers(parser, attributes));
    const { text } = parser.peek();
    const { role, name = text } = keywordOf(text) ?? {};
    if (role === 'storage' || role === 'type') {
      parser.next();
      (role === 'storage' || name === '__auto_type' ? words : typeWords).push(name);
    } else if (role === 'tag') {
      named = parser.nested(name === 'enum' ? parseEnum : parseRecord);
    } else if (role === 'typeof' || name === '_Atomic') {
      named = qualified(parseTypeof(parser), role === 'typeof' ? {} : { atomic: true });
    } else {
      // GCC's `_Float32` and its kin are keywords, and so may follow `_Complex`.
      const open =
        !named && typeWords.every((word) => word === '_Complex' && text.startsWith('_F'));
      const entity = open && parser.scope.isTypedef(text) ? parser.scope.find(text) : undefined;
      if (entity?.kind !== 'typedef') break;
      parser.next();
      named = entity.type;
    }
  }
  let type = named ?? basicType(typeWords, parser.target);
  if (typeWords.includes('_Complex')) {
    type =
      type.kind === 'floating'
        ? { kind: 'complex', element: type }
        : { kind: 'opaque', description: 'a complex integer' };
  }
  return { type: qualified(type, qualifiers), words, attributes };
}
