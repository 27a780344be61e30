// `omp2cl report`: times a program with and without omp2cl, and writes a page about it.
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { InvalidArgumentError, type Command } from 'commander';
import { duration, percent } from '../run-report/quantities.js';
import { subjectOf, type Sources } from '../toolchain/program.js';
import { causeOf, InputError, warn } from '../toolchain/system/errors.js';
import { isSameFile, writeWhole } from '../toolchain/system/files.js';
import {
  nonNegative,
  programArguments,
  programInput,
  repeated,
  sourceFolders,
  translatingCommand,
} from './options.js';

interface Options extends Omit<Sources, 'sources'> {
  readonly output: string;
  readonly runs?: number;
  readonly stdin?: string;
  readonly timeout?: number;
  readonly sources?: string[];
  readonly binary?: string[];
  readonly json?: boolean;
}

/** Fields are only ever added, as long as this stays the same. */
const JSON_VERSION = 1;

function positiveInteger(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number, 1 or more.');
  return Number(text);
}

/** The runs may take long, so what would lose their result is refused before them. */
function checkOutput(path: string, inputs: readonly string[]): void {
  if (inputs.some((input) => isSameFile(input, path)))
    throw new InputError(`cannot write ${path}: it is one of the inputs`);
  let existing = path;
  while (!existsSync(existing) && existing !== dirname(existing)) existing = dirname(existing);
  try {
    accessSync(existing, constants.W_OK);
  } catch (error) {
    throw new InputError(`cannot write ${path}: ${causeOf(error)}`);
  }
  if (statSync(existing).isDirectory() === (existing === path)) {
    const cause = existing === path ? 'it is a directory' : `${existing} is not a directory`;
    throw new InputError(`cannot write ${path}: ${cause}`);
  }
}

/** Control characters never reach the terminal. */
const plain = (text: string): string => text.replace(/\p{Cc}/gu, '?').replaceAll('\u00a0', ' ');

async function writeReport(
  operands: string[],
  afterDashes: readonly string[],
  options: Options,
): Promise<void> {
  const { output, stdin, binary: binaries = [] } = options;
  checkOutput(output, [...operands, ...afterDashes, ...binaries, stdin ?? '']);
  const { report } = await import('../run-report/run-report.js');
  const { headlineOf } = await import('../run-report/verdict.js');
  const { reportPage } = await import('../run-report/page/page.js');
  console.error('omp2cl: reading the program, then running it on both paths');
  const result = await report(subjectOf(operands, afterDashes, options), {
    runs: options.runs,
    input: programInput(stdin),
    timeoutSeconds: options.timeout,
    sources: options.sources,
    binaries,
    progress: (path, seconds) => console.error(plain(`omp2cl: ${path}: ${duration(seconds)}`)),
  });
  writeWhole(output, reportPage(result));
  result.notices.map(plain).forEach(warn);
  if (options.json)
    return console.log(JSON.stringify({ version: JSON_VERSION, ...result }, undefined, 2));
  const { original, automatic, advice, whole } = result;
  const lines = [
    `${headlineOf(result)}: ${duration(original.seconds)} as written, ${duration(automatic.seconds)} with omp2cl.`,
    ...advice.map(({ title, seconds, at }) => {
      const place = at ? ` (${at.file}:${at.line})` : '';
      return `  ${percent(seconds / whole.after).padStart(5)}  ${title}${place}`;
    }),
    `Wrote ${output}`,
  ];
  console.log(lines.map(plain).join('\n'));
}

export function reportCommand(afterDashes: readonly string[]): Command {
  return translatingCommand('report', 'time both paths, and write a page on where the time goes')
    .usage('[options] -- PROGRAM ARGS...\n       omp2cl report [options] FILE.c... [-- CFLAGS]')
    .argument('[operands...]', 'C sources, or a program built with omp2cl')
    .option('-o, --output <file>', 'the page to write', 'omp2cl-report.html')
    .option('--runs <count>', 'of each path (default: up to 5, in about 20 s)', positiveInteger)
    .addOption(programArguments())
    .option('--stdin <file>', "the program's standard input (default: this command's own)")
    .option('--timeout <seconds>', 'limit on each run; 0 for none (default: 600)', nonNegative)
    .option('--binary <file>', 'a shared library, or the program that a script starts', repeated)
    .addOption(sourceFolders())
    .option('--json', 'also print all that the page shows, as JSON')
    .action((operands: string[], options: Options) => writeReport(operands, afterDashes, options));
}
