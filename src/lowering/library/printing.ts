// `printf` and its kin. A kernel appends the arguments to a log, and the host prints the records in
// the order of their iterations. src/runtime/launch/print_log.h gives the layout.

import type { Span } from '../../frontend/source/span.js';
import type { Expression } from '../../frontend/tree/tree.js';
import * as build from '../../ir/build.js';
import { isProgramData } from '../../ir/memory.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body } from '../../ir/statement.js';
import { someStatement, visitBody } from '../../ir/traverse.js';
import { memoriesWritten } from '../../ir/uses.js';
import type { Place, Value } from '../../ir/value.js';
import type { Call } from '../../openmp/mentions.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { isFloating, newVariable } from '../../symbolic/variable.js';
import type { Lowering, PrintLog } from '../c/context.js';
import { lowerScalar } from '../c/expressions.js';
import { placeAt } from '../c/objects.js';
import type { Workspace } from '../normalise/workspace.js';
import { literalText, messageOf, type Message } from './formats.js';

const LOG_WORDS = 1 << 18;
const HEADER_WORDS = 4;
const STANDARD_OUTPUT = build.constant('long', -1);

/** The positions of the stream and of the format among the arguments; or the format itself. */
const PRINTERS = new Map<string, { stream?: number; format?: number | string }>([
  ['printf', { format: 0 }],
  ['fprintf', { stream: 0, format: 1 }],
  ['__printf_chk', { format: 1 }],
  ['__fprintf_chk', { stream: 0, format: 2 }],
  ['puts', { format: '%s\n' }],
  ['fputs', { stream: 1, format: '%s' }],
  ['putchar', { format: '%c' }],
  ['fputc', { stream: 1, format: '%c' }],
  ['putc', { stream: 1, format: '%c' }],
  ['fflush', { stream: 0 }],
]);

export const PRINTING_FUNCTIONS = [...PRINTERS.keys()].filter((name) => !name.startsWith('__'));

/**
 * A log makes kernels slower, so a loop is first lowered without one. That is enough if the host can
 * tell that nothing will be printed.
 */
export class NeedsPrintLog extends Refusal {}

export function newPrintLog(workspace: Workspace): PrintLog {
  const name = 'print_log';
  const base = workspace.addInput(name, 'long', { kind: 'print-log' }, 'shared');
  return {
    memory: workspace.addHostRoot({ name, base, objectBytes: poly(8 * LOG_WORDS) }),
    iteration: newVariable('iteration', 'long'),
    sequence: newVariable('printed', 'int'),
  };
}

/** What an iteration that may print runs first. */
export function startPrinting({ iteration, sequence }: PrintLog, position: Polynomial): Body {
  return [
    build.assign(iteration, build.index(position)),
    build.assign(sequence, build.constant('int', 0)),
  ];
}

/** Returns false if the function is not one that prints. */
export function lowerPrint(
  lowering: Lowering,
  spelt: string,
  site: Call,
  isUsed: boolean,
): boolean {
  const printer = PRINTERS.get(spelt);
  if (!printer) return false;
  const { span, arguments: given } = site;
  const name = spelt.replace(/^__(\w+)_chk$/, '$1');
  const refusal = (detail: string, remedy: string): Refusal =>
    new Refusal('unknown-call', span, detail, remedy);
  if (isUsed) throw refusal(`uses the result of \`${name}\``, 'Call it as a statement of its own.');
  const { stream, format } = printer;
  let message: Message | string | undefined;
  if (typeof format === 'string') message = messageOf(format, given.slice(0, 1));
  else if (format !== undefined) {
    const text = given[format] && literalText(given[format]);
    if (text === undefined)
      throw refusal(`calls \`${name}\` with a format that may vary`, 'Use a string literal.');
    message = messageOf(text, given.slice(format + 1));
  }
  if (typeof message === 'string') {
    throw refusal(
      `calls \`${name}\` with \`${message}\`, which a kernel cannot record for this argument`,
      'Print integers, doubles and strings, each with the conversion for its type.',
    );
  }
  const log = lowering.printLog;
  if (!log) throw new NeedsPrintLog('unknown-call', span, `calls \`${name}\``);
  record(lowering, log, stream === undefined ? undefined : given[stream], message, span);
  return true;
}

/** Without a message, the stream is to be flushed. */
function record(
  lowering: Lowering,
  { memory, iteration, sequence }: PrintLog,
  stream: Expression | undefined,
  message: Message | undefined,
  span: Span,
): void {
  const { items = [] } = message ?? {};
  const operands = [...(stream ? [stream] : []), ...items.map(({ argument }) => argument)];
  if (lowering.outside.target.compiler === 'gcc') operands.reverse();
  const values = new Map(
    operands.map((each) => [
      each,
      lowering.save(lowerScalar(lowering, each), 'argument', each.type.kind === 'pointer'),
    ]),
  );
  const valueOf = (operand: Expression | undefined): Value =>
    (operand && values.get(operand)) ?? STANDARD_OUTPUT;
  const fields = items.map((item, at) => {
    const value = valueOf(item.argument);
    if (item.kind === 'number') return { value, words: poly(1) };
    const { precision } = item;
    const limit =
      precision === '*'
        ? build.convert('long', valueOf(items[at - 1]?.argument))
        : build.constant('long', precision ?? -1);
    const length = lengthOf(lowering, value, limit, span);
    return { value, length, words: length.div(8).plus(2) };
  });

  const words = fields.reduce((sum, field) => sum.plus(field.words), poly(HEADER_WORDS));
  const used = newVariable('used', 'uint');
  const size = lowering.save(build.convert('uint', build.index(words)), 'words');
  const value = build.binary('+', build.read(used), size);
  lowering.emit({ kind: 'atomic', ...build.place(memory, 0, 'uint'), span, old: used, value });
  lowering.emit(...build.when(build.holds(words.plus(used), '>=', LOG_WORDS), [{ kind: 'trap' }]));

  let next = poly(used).plus(1).times(8);
  const place = (offset: Polynomial, type: Place['type']): Place => ({
    memory,
    offset,
    type,
    span,
  });
  const append = (word: Value, bytes = 8): void => {
    lowering.emit(build.store(place(next, word.type), word));
    next = next.plus(bytes);
  };
  append(size, 4);
  append(build.read(sequence), 4);
  append(build.read(iteration));
  append(valueOf(stream));
  append(message ? formatAddress(lowering, message.format) : build.constant('long', 0));
  for (const field of fields) {
    const { length } = field;
    if (!length) {
      append(isFloating(field.value.type) ? field.value : build.convert('long', field.value));
      continue;
    }
    append(build.index(length));
    const at = newVariable('at', 'long');
    const byte = build.load(placeAt(lowering.address(field.value).plus(at), 'uchar', span));
    lowering.emit(build.forEach(at, 0, length, [build.store(place(next.plus(at), 'uchar'), byte)]));
    next = next.plus(field.words.minus(1).times(8));
  }
  lowering.emit(build.assign(sequence, build.index(poly(sequence).plus(1), 'int')));
}

function formatAddress({ workspace }: Lowering, bytes: string): Value {
  const known = [...workspace.inputs.values()].find(
    ({ source }) => source.kind === 'text' && source.bytes === bytes,
  );
  return build.read(
    known?.variable ?? workspace.addInput('format', 'long', { kind: 'text', bytes }, 'shared'),
  );
}

/** A negative limit is none. What a null pointer prints is left to the host's library. */
function lengthOf(lowering: Lowering, pointer: Value, limit: Value, span: Span): Polynomial {
  const [length, label] = [newVariable('length', 'long'), { name: 'measured' }];
  const address = lowering.address(pointer);
  const byte = build.load(placeAt(address.plus(length), 'uchar', span));
  const leaveIf = (condition: Value): Body => build.when(condition, [{ kind: 'exit', label }]);
  const isUnlimited = limit.kind === 'constant' && limit.value < 0;
  const body = [
    ...(isUnlimited ? [] : leaveIf(build.compare('==', build.read(length), limit))),
    ...leaveIf(build.not(build.convert('bool', byte))),
    build.assign(length, build.index(poly(length).plus(1))),
  ];
  lowering.emit(
    ...build.when(build.holds(address, '==', 0), [{ kind: 'trap' }]),
    build.assign(length, build.constant('long', 0)),
    { kind: 'block', label, body: [{ kind: 'forever', body }] },
  );
  return poly(length);
}

/** The log keeps each iteration's output together, so sections that only print need no lock. */
export function settlePrinting(body: Body, log: PrintLog, workspace: Workspace, span: Span): void {
  if (someStatement(body, ({ kind }) => kind === 'scanRead'))
    throw new Refusal('unknown-call', span, 'prints in a scan', 'Print after the loop.');
  let onlyPrint = true;
  visitBody(body, (each) => {
    if (each.kind !== 'block' || !workspace.criticalSections.has(each.label)) return;
    const written = [...memoriesWritten(each.body)].filter(isProgramData);
    onlyPrint &&= written.every((memory) => memory === log.memory);
  });
  if (onlyPrint) workspace.criticalSections.clear();
}
