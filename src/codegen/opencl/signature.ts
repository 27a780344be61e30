// A kernel's parameters, and the declarations through which its body reaches memories.

import { typesMayAlias } from '../../ir/aliasing.js';
import type { DeviceMemory, IndirectMemory, Memory } from '../../ir/memory.js';
import { isProgramData } from '../../ir/memory.js';
import { machine, type Kernel } from '../../ir/plan.js';
import { someStatement } from '../../ir/traverse.js';
import { accessesOf } from '../../ir/uses.js';
import { bytesOf, type Scalar, type Variable } from '../../symbolic/variable.js';
import { fixedBytes, valueArguments } from '../../schedule/kernels/arguments.js';
import type { Argument } from './printed.js';
import { addressSpace, type ValuePrinter, type View } from './values.js';

interface Parameter {
  /** All that stands before the name. */
  readonly type: string;
  readonly name: string;
}

export interface Signature {
  readonly arguments: Argument[];
  /** One entry for each argument, which may hold several parameters. */
  readonly parameters: Parameter[][];
  readonly declarations: string[];
  localBytes: number;
}

interface Use {
  readonly types: Set<Scalar>;
  isWritten: boolean;
}

const SEGMENTS = [
  '',
  '/* Up to four mirrored ranges of host addresses, with the start and the origin of each. */',
  'typedef struct {',
  '  global char *first, *second, *third, *fourth;',
  '  long8 map;',
  '} segments;',
  '',
  'static global char *locate(const segments *s, long address) {',
  '  if (address >= s->map.s6) return s->fourth + (address - s->map.s7);',
  '  if (address >= s->map.s4) return s->third + (address - s->map.s5);',
  '  if (address >= s->map.s2) return s->second + (address - s->map.s3);',
  '  return s->first + (address - s->map.s1);',
  '}',
];

/** Also gives the printer the names of the parameters and the memories. */
export function signatureOf(kernel: Kernel, printer: ValuePrinter): Signature {
  const { program, names } = printer;
  const signature: Signature = { arguments: [], parameters: [], declarations: [], localBytes: 0 };
  const uses = usesOf(kernel, program.trapFlag);
  const shared = [...uses].filter(([memory]) => isProgramData(memory));
  const mayOverlap = !program.variant.distinct;
  const overlapPuns = mayOverlap && isMixed(shared.flatMap(([, { types }]) => [...types]));
  // A compiler may move accesses through a `restrict` pointer across a barrier.
  const fences = someStatement(kernel.body, (s) => s.kind === 'barrier' && s.fence === 'global');

  const own = [...uses].filter(([memory]) => !isProgramData(memory));
  const views = [...shared, ...own].map(([memory, use]) => {
    const types = [...use.types];
    const element = types.reduce((best, next) => (bytesOf(next) > bytesOf(best) ? next : best));
    const isPunned = isMixed(types) || (overlapPuns && isProgramData(memory));
    const view = { name: names.fresh(memory.name), element, isPunned };
    printer.views.set(memory, view);
    return { memory, view, isWritten: use.isWritten };
  });
  const values = valueArguments(kernel, program.loop).map((v) => valueParameter(v, printer));
  for (const { memory, view, isWritten } of views) {
    const isAlone = !(isProgramData(memory) && mayOverlap) && !(fences && isWritten);
    const qualifiers = { restrict: isAlone ? 'restrict ' : '', const: isWritten ? '' : 'const ' };
    if (memory.kind === 'host')
      addPlaced(signature, { kind: 'memory', memory }, view, qualifiers, printer);
    else if (memory.kind === 'indirect') addIndirect(signature, memory, view, printer);
    else if (memory.isTotals) addPlaced(signature, { kind: 'totals' }, view, qualifiers, printer);
    else addDevice(signature, memory, view, qualifiers, printer);
  }
  for (const { variable, parameter } of values) {
    signature.arguments.push({ kind: 'value', variable });
    signature.parameters.push([parameter]);
    if (variable === program.variant.special) {
      const name = printer.variable(variable).text;
      signature.declarations.push(`if (OMP2CL_SPECIAL) ${name} = OMP2CL_SPECIAL;`);
    }
  }
  return signature;
}

function usesOf({ body }: Kernel, trapFlag: Memory): Map<Memory, Use> {
  const uses = new Map<Memory, Use>();
  for (const { memory, type, kind } of accessesOf(body)) {
    const use = uses.get(memory) ?? { types: new Set(), isWritten: false };
    use.types.add(type);
    use.isWritten ||= kind !== 'load';
    uses.set(memory, use);
  }
  if (someStatement(body, ({ kind }) => kind === 'trap')) {
    uses.set(trapFlag, { types: new Set(['int']), isWritten: true });
  }
  return uses;
}

/** Whether the device's compiler would take accesses of some two of these types to be apart. */
function isMixed(types: readonly Scalar[]): boolean {
  return types.some((first) =>
    types.some((second) => !typesMayAlias(first, second, { strictAliasing: true })),
  );
}

function valueParameter(
  variable: Variable,
  printer: ValuePrinter,
): { variable: Variable; parameter: Parameter } {
  const name = printer.names.fresh(variable.name);
  printer.variableNames.set(variable, name);
  return { variable, parameter: { type: `${printer.typeName(variable.type)} `, name } };
}

type Qualifiers = Readonly<Record<'restrict' | 'const', string>>;

/** For a memory that lies at some offset in its buffer. */
function addPlaced(
  signature: Signature,
  argument: Argument,
  { name, element, isPunned }: View,
  qualifiers: Qualifiers,
  printer: ValuePrinter,
): void {
  const buffer = printer.names.fresh(`${name}_buffer`);
  const offset = printer.names.fresh(`${name}_offset`);
  const pointer = `global ${qualifiers.const}${printer.storedType(element, isPunned)} *`;
  signature.arguments.push(argument);
  signature.parameters.push([
    { type: `global ${qualifiers.const}char *${qualifiers.restrict}`, name: buffer },
    { type: 'long ', name: offset },
  ]);
  signature.declarations.push(`${pointer}${name} = (${pointer})(${buffer} + ${offset});`);
}

function addIndirect(
  signature: Signature,
  memory: IndirectMemory,
  { name }: View,
  { names, program }: ValuePrinter,
): void {
  const buffers = [0, 1, 2, 3].map((at) => names.fresh(`${name}_part${at}`));
  const map = names.fresh(`${name}_map`);
  signature.arguments.push({ kind: 'memory', memory });
  signature.parameters.push([
    ...buffers.map((each) => ({ type: 'global char *', name: each })),
    { type: 'long8 ', name: map },
  ]);
  const type = program.define('segments', SEGMENTS);
  signature.declarations.push(`const ${type} ${name} = {${[...buffers, map].join(', ')}};`);
}

function addDevice(
  signature: Signature,
  memory: DeviceMemory,
  { name, element, isPunned }: View,
  qualifiers: Qualifiers,
  printer: ValuePrinter,
): void {
  const type = printer.storedType(element, isPunned);
  if (memory.kind === 'temporary') {
    signature.arguments.push({ kind: 'temporary', index: printer.program.indexOf(memory) });
    signature.parameters.push([
      { type: `global ${qualifiers.const}${type} *${qualifiers.restrict}`, name },
    ]);
    return;
  }
  const bytes = fixedBytes(memory);
  if (bytes === undefined) {
    if (memory.kind === 'private') throw new Error(`private ${memory.name} has no fixed size`);
    signature.arguments.push({ kind: 'local', bytes: memory.bytes });
    signature.parameters.push([{ type: `local ${type} *`, name }]);
    return;
  }
  const isLocal = addressSpace(memory) === 'local';
  if (isLocal) signature.localBytes += bytes;
  // Built-in functions such as `max` cannot stand in the length of an array.
  const exact = memory.bytes.dividedExactly(bytesOf(element));
  const isPlain = exact?.terms.every(({ atoms }) => atoms.every(({ kind }) => kind === 'variable'));
  const length =
    exact?.mentions(machine.vectorBytes) && isPlain
      ? printer.integer(exact).text
      : Math.max(1, Math.ceil(bytes / bytesOf(element)));
  const alignment = printer.program.variant.laneBytes ? ' __attribute__((aligned(64)))' : '';
  signature.declarations.push(`${isLocal ? 'local ' : ''}${type} ${name}[${length}]${alignment};`);
}
