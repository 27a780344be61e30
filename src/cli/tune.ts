// `omp2cl tune`: searches schedules for one program on the kernels that it would use.
import { Command } from 'commander';
import { InputError } from '../toolchain/system/errors.js';
import { readInput } from '../toolchain/system/files.js';
import { subjectOf } from '../toolchain/program.js';
import { nonNegative, programArguments, repeated, table } from './options.js';

interface Options {
  readonly output: string;
  readonly budget: number;
  readonly args?: string[];
  readonly stdin?: string;
  readonly ignore?: string[];
  readonly native?: boolean;
}

function pattern(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch (error) {
    throw new InputError(`--ignore: ${(error as Error).message}`);
  }
}

async function search(
  operands: string[],
  afterDashes: readonly string[],
  options: Options,
): Promise<void> {
  const { tune, describeChanges } = await import('../tune/tune.js');
  const { device, loops } = await tune(subjectOf(operands, afterDashes, options), {
    output: options.output,
    budgetSeconds: options.budget,
    input: options.stdin === undefined ? undefined : readInput(options.stdin),
    ignore: options.ignore?.map(pattern),
    native: options.native,
    progress: (message) => console.error(message),
  });
  const time = (seconds: number): string => `${(1000 * seconds).toFixed(1)} ms`;
  const rows = loops.map(({ place, trials, defaultSeconds, tunedSeconds, rejected, changes }) => [
    place,
    String(trials),
    time(defaultSeconds),
    rejected ? '' : time(tunedSeconds),
    rejected ? `the default: ${rejected}` : describeChanges(changes),
  ]);
  console.log(`Kernel times on ${device}:`);
  console.log(table([['loop', 'trials', 'default', 'tuned', 'schedule'], ...rows]));
  console.log(`Wrote ${options.output}. Build with --tuning ${options.output} to use it.`);
}

export function tuneCommand(afterDashes: readonly string[]): Command {
  return new Command('tune')
    .description("search for the fastest schedules of a program's loops, on a GPU or natively")
    .usage('[options] FILE.c... [-- CFLAGS]\n       omp2cl tune [options] -- PROGRAM ARGS...')
    .argument('[operands...]', 'C sources, or a program built with omp2cl')
    .option('-o, --output <file>', 'the tuning file to write or update', 'omp2cl-tuning.json')
    .option('--budget <seconds>', 'how long to take', nonNegative, 60)
    .option('--native', 'tune native kernels, even if there is a GPU')
    .addOption(programArguments())
    .option('--stdin <file>', "the program's standard input (default: none)")
    .option('--ignore <regex>', 'do not check the lines that match, such as timings', repeated)
    .action((operands: string[], options: Options) => search(operands, afterDashes, options));
}
