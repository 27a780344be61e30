// An iteration reads and writes its own row through two pointers of different types, one of them a
// character type unless strict aliasing is off. Values read either way steer loops and subscripts.
import { WRITES_OWN_INDEX } from '../program.js';
import { MOST_ROWS, WIDTH, type Construct, type Frame } from './frame.js';

const ROW_BYTES = 32;
const SIZES = { 'unsigned short': 2, int: 4, unsigned: 4, 'unsigned long': 8 } as const;

export function aliases(frame: Frame): Construct {
  const { dice, name } = frame;
  const wide = dice.pick(Object.keys(SIZES) as (keyof typeof SIZES)[]);
  const narrow = dice.pick([
    'unsigned char',
    'char',
    'signed char',
    frame.conditions.strictAliasing ? 'uint8_t' : 'short',
  ]);
  const views = [
    { array: 'whole', perRow: ROW_BYTES / SIZES[wide] },
    { array: 'bytes', perRow: ROW_BYTES / (narrow === 'short' ? 2 : 1) },
  ];
  type View = (typeof views)[number];
  const at = ({ array, perRow }: View, column: string | number) =>
    `${array}[i * ${perRow} + ${column}]`;
  const step = () => {
    const [read, written] = (dice.chance(50) ? views : views.toReversed()) as [View, View];
    const [first, value] = [at(read, 0), dice.pick(['1', '2', '(sum & 3)', '(ints[i] & 3)'])];
    const bound = dice.pick([`j < (${first} & 3) + 1`, `j < 4 && j < ${first}`]);
    return dice.pick([
      `for (int j = 0; ${bound}; j++) ${at(written, 'j')} = ${value}, sum++;`,
      `for (int j = 0; j < 4; j++) { ${at(written, 'j')} = j + ${value}; sum = sum * 3 + ${first}; }`,
      `sum += ${first};\n${at(written, 0)} = ${value};\nsum = sum * 5 + ${first};`,
      `${first} = 3;\n${at(written, 0)} = ${value};\nsum += words[${first} & 255];`,
      `${at(written, 0)} = ${value};\n${at(read, `(${first} & 3)`)} = 7;`,
      `for (int j = 0; j < 3; j++) { ${first} = (${first} & 15) + 1; sum += ${at(written, 0)}; }`,
      `{ ${wide} own = words[i]; ((${narrow} *)&own)[i % ${narrow === 'short' ? 1 : 2}] = ${value}; sum += own; }`,
    ]);
  };
  const isCast = dice.chance(35);
  const isApart = !isCast && dice.chance(25);
  const bytes = MOST_ROWS * ROW_BYTES;
  return {
    globals: [
      `static void ${name}_rows(${wide} *whole, ${narrow} *bytes, int n, int team) {`,
      ...(isCast ? [`bytes = (${narrow} *)whole;`] : []),
      frame.parallelFor(),
      `${frame.header()} {\nunsigned long sum = 0;`,
      ...dice.several(1, 2, step),
      `out[i * ${WIDTH}] = sum;\n}\n}`,
    ],
    lines: [
      `${wide} *cells = malloc(${2 * bytes});`,
      `for (int e = 0; e < ${(2 * bytes) / SIZES[wide]}; e++) cells[e] = e % 7;`,
      `${name}_rows(cells, (${narrow} *)cells + ${isApart ? `${bytes} / sizeof(${narrow})` : 0}, n, team);`,
      `for (int e = 0; e < ${(2 * bytes) / SIZES[wide]}; e++) mix(cells[e]);`,
      'free(cells);',
    ],
    mayStay: isApart ? WRITES_OWN_INDEX : true,
  };
}
