// Specifiers of structs, unions and enumerations.
import { parseAttributes } from './attributes.js';
import { wrapInteger } from '../tree/constant.js';
import { parseDeclarator } from './declarators.js';
import { parseIntegerConstant } from './expressions.js';
import { layOut, type Member } from '../tree/layout.js';
import { Unparsable, type Parser } from './parser.js';
import type { Mutable } from './scope.js';
import { isEnabled } from '../tree/semantics.js';
import { parseSpecifiers } from './specifiers.js';
import type { CType, IntegerType, RecordDefinition, RecordType } from '../tree/types.js';
import type { Target } from '../tree/unit.js';

function parseTag(parser: Parser): string | undefined {
  return parser.peek().kind === 'identifier' ? parser.next().text : undefined;
}

// record = ("struct" | "union") attribute* tag? ("{" member* "}" attribute*)?
export function parseRecord(parser: Parser): CType {
  const { scope } = parser;
  const keyword = parser.next().text === 'union' ? 'union' : 'struct';
  const attributes = parseAttributes(parser);
  const tag = parseTag(parser);
  const declares = parser.at('{') || parser.at(';');
  const known =
    tag === undefined ? undefined : declares ? scope.findOwnTag(tag) : scope.findTag(tag);
  const type: RecordType =
    known?.kind === 'record'
      ? known
      : { kind: 'record', record: { keyword, tag, typedefName: undefined, layout: undefined } };
  if (tag !== undefined && !known) scope.declareTag(tag, type);
  if (!parser.at('{')) return type;

  const body = parser.over(parser.group('{'));
  const { output } = parser.unit.map;
  const closing = parser.list.at(parser.index - 1).start;
  const packing = output.packingAt(closing);
  const flags = [...parser.unit.flags, ...output.options.flagsAt(closing)];
  const members: Member[] = [];
  while (!body.done) members.push(...parseMembers(body));
  const { names, aligned } = parseAttributes(parser, attributes);
  const foreign =
    names.has('ms_struct') ||
    names.has('scalar_storage_order') ||
    flags.findLast((flag) => flag.startsWith('-fsso-struct')) === '-fsso-struct=big-endian' ||
    flags.findLast((flag) => flag.endsWith('ms-bitfields')) === '-mms-bitfields' ||
    flags.some((flag) =>
      /^-f(?:pack-struct|ms-extensions|ms-compatibility$|plan9-extensions)/.test(flag),
    ) ||
    (packing !== undefined && flags.some((flag) => /^-f(?:apple|xl)-pragma-pack$/.test(flag)));
  const rules = { union: keyword === 'union', packed: names.has('packed'), aligned, packing };
  (type.record as Mutable<RecordDefinition>).layout = foreign ? undefined : layOut(members, rules);
  return type;
}

// member = specifiers (declarator (":" width)? ("," declarator (":" width)?)*)? ";"
function parseMembers(parser: Parser): Member[] {
  if (parser.at('_Static_assert')) parser.index = parser.list.after(parser.index + 1);
  if (parser.accept(';')) return [];
  const specifiers = parseSpecifiers(parser);
  const members = parser.commaList((): Member => {
    const { name, type, attributes } = parseDeclarator(parser, specifiers);
    const width = parser.accept(':') ? Number(parseIntegerConstant(parser)) : undefined;
    const { names, aligned } = parseAttributes(parser, attributes);
    return { name, type, width, packed: names.has('packed'), aligned };
  });
  if (!parser.done) parser.expect(';');
  return members.filter(
    ({ name, type, width }) =>
      name !== undefined ||
      width !== undefined ||
      (type.kind === 'record' && !type.record.tag && !type.record.typedefName),
  );
}

function underlyingType(
  values: readonly bigint[],
  packed: boolean,
  { integers }: Target,
): IntegerType {
  const names = values.some((value) => value < 0n)
    ? (['signed char', 'short', 'int', 'long', 'long long'] as const)
    : ([
        'unsigned char',
        'unsigned short',
        'unsigned int',
        'unsigned long',
        'unsigned long long',
      ] as const);
  const type = names
    .slice(packed ? 0 : 2)
    .map((name) => integers[name])
    .find((candidate) => values.every((value) => wrapInteger(value, candidate) === value));
  if (!type) throw new Unparsable('an enumeration that fits no integer type');
  return type;
}

// enum = "enum" attribute* tag? ("{" (name ("=" constant)? ","?)* "}" attribute*)?
export function parseEnum(parser: Parser): CType {
  const { scope, target } = parser;
  parser.next();
  const attributes = parseAttributes(parser);
  const tag = parseTag(parser);
  if (!parser.at('{'))
    return scope.findTag(tag ?? '') ?? { kind: 'opaque', description: `enum ${tag}` };

  const body = parser.over(parser.group('{'));
  const { int } = target.integers;
  const values: bigint[] = [];
  const wide: { type: IntegerType }[] = [];
  while (!body.done) {
    const { text, start } = body.identifier();
    parseAttributes(body);
    const value = body.accept('=') ? parseIntegerConstant(body) : (values.at(-1) ?? -1n) + 1n;
    const fits = wrapInteger(value, int) === value;
    const enumerator = {
      kind: 'enumerator' as const,
      value,
      type: fits ? int : underlyingType([value], false, target),
    };
    if (!fits) wide.push(enumerator);
    scope.declare(text, enumerator, start);
    values.push(value);
    if (!body.done) body.expect(',');
  }
  const { names } = parseAttributes(parser, attributes);
  const type = underlyingType(
    values,
    names.has('packed') || isEnabled(parser.unit.flags, 'short-enums') === true,
    target,
  );
  for (const enumerator of wide) enumerator.type = type;
  if (tag !== undefined) scope.declareTag(tag, type);
  return type;
}
