import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { integerValue } from '../../src/frontend/tree/constant.js';
import { sizeOf } from '../../src/frontend/tree/types.js';
import { compilers, linesPrintedBy, parse } from './parsing.js';

const field = fc.oneof(
  fc
    .tuple(
      fc.constantFrom(
        'char',
        'short',
        'int',
        'long',
        'long double',
        'float _Complex',
        'void *',
        'enum E',
        'enum P',
        'Pair',
        'Wide',
      ),
      fc.constantFrom('', '', '', ' __attribute__((packed))', ' __attribute__((aligned(8)))'),
    )
    .map(([type, attribute]) => `${type} @${attribute}`),
  fc.constantFrom('char @[3]', 'Pair @[2][2]', '_Alignas(16) char @'),
  fc.constantFrom(
    'unsigned char @:3',
    'int @:7',
    'unsigned @:29',
    'short @:11',
    'long @:45',
    '_Bool @:1',
    'int :0',
    'long :5',
  ),
);
const record = fc.record({
  keyword: fc.constantFrom('struct', 'struct', 'union'),
  fields: fc.array(field, { minLength: 1, maxLength: 6 }),
  attribute: fc.constantFrom('', '', '__attribute__((packed))', '__attribute__((aligned(32)))'),
  pack: fc.constantFrom('', '', '', ', 1', ', 4'),
});

describe.each(compilers)('with %s', (compiler) => {
  test('random records are laid out as the compiler does', () => {
    const declarations = fc
      .sample(record, { seed: 2, numRuns: 300 })
      .map(({ keyword, fields, attribute, pack }, i) => {
        const body = fields.map((text, j) => `${text.replace('@', `f${j}`)};`).join(' ');
        return `#pragma pack(push${pack})\n${keyword} { ${body} char last; } ${attribute} r${i};\n#pragma pack(pop)\n`;
      });
    const prelude = `enum E { A }; enum __attribute__((packed)) P { B = 300 };
      typedef struct { char c; short s; } Pair; typedef int Wide __attribute__((aligned(16)));\n`;
    const unit = parse(prelude + declarations.join(''), compiler);
    const probes = declarations.map((_, i) => {
      const type = unit.findVariable(`r${i}`)?.type;
      const layout = type?.kind === 'record' ? type.record.layout : undefined;
      const fields = layout?.fields ?? [];
      const places = fields.map(({ name, bits }) =>
        bits
          ? `memset(&r${i}, 0, sizeof r${i}), r${i}.${name} = 1, printf(" %d", lowest(&r${i}));`
          : `printf(" %d", 8 * (int)offsetof(__typeof__(r${i}), ${name}));`,
      );
      return {
        code: `printf("%zu %zu", sizeof r${i}, _Alignof(__typeof__(r${i}))); ${places.join(' ')} puts("");`,
        claimed: [
          layout?.size,
          layout?.align,
          ...fields.map(({ offset, bits }) => 8 * offset + (bits?.offset ?? 0)),
        ].join(' '),
      };
    });
    const printed = linesPrintedBy(
      `#include <stddef.h>\n#include <stdio.h>\n#include <string.h>\n${prelude}${declarations.join('')}
      int lowest(void *p) { int b = 0; while (!(((char *)p)[b / 8] >> b % 8 & 1)) b++; return b; }
      int main(void) { ${probes.map(({ code }) => code).join('\n')} }`,
      compiler,
    );
    probes.forEach(({ claimed }, i) => expect(claimed, declarations[i]).toBe(printed[i]));
  });

  test('initializers give the bytes that the compiler stores', () => {
    const declarations = [
      'int @[] = {1, 2, [7] = 3, 4, [1] = 9,}',
      'short @[2][3] = {1, 2, 3, {4}}',
      'char @[][4] = {"ab", {"wxyz"}, {1}}',
      'unsigned short @[] = u"é\\x41" "b"',
      'char @[] = "é\\101\\n"',
      'P @[] = {1, 2, 3, 4, {5}, [3].y[1] = 6, 7}',
      'P @ = {.y = {1, 2}, .y = {3}, .x = {4}}',
      'struct { int a; union { char b; int c; }; P p; } @ = {.c = 300, 1, 2}',
      'union { char c; int i; } @[2] = {1, 2}',
      'int @[6] = {[1 ... 3] = 5, 6}',
      'struct { unsigned a : 3, : 2, b : 6; } @ = {5, 33}',
    ].map((text, i) => `${text.replace('@', `v${i}`)};`);
    const prelude = `typedef struct { int x; short y[2]; } P;\n${declarations.join('\n')}\n`;
    const unit = parse(prelude, compiler);
    const dumps = declarations.map(
      (_, i) =>
        `for (int i = 0; i < sizeof v${i}; i++) printf("%02x", ((unsigned char *)&v${i})[i]); puts("");`,
    );
    const printed = linesPrintedBy(
      `#include <stdio.h>\n${prelude} int main(void) { ${dumps.join('\n')} }`,
      compiler,
    );
    declarations.forEach((text, i) => {
      const variable = unit.findVariable(`v${i}`);
      let bits = 0n;
      for (const entry of variable?.initializer ?? []) {
        bits |=
          BigInt.asUintN(8 * sizeOf(entry.type)!, integerValue(entry.value)!) <<
          BigInt(8 * entry.offset + (entry.bits?.offset ?? 0));
      }
      const hex = bits.toString(16).padStart(2 * ((variable && sizeOf(variable.type)) ?? 0), '0');
      expect(Buffer.from(hex, 'hex').reverse().toString('hex'), text).toBe(printed[i]);
    });
  });
});
