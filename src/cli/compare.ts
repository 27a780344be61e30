// `omp2cl compare`: checks OpenCL and native kernels against OpenMP.
import { Option, type Command } from 'commander';
import type { CompareOptions } from '../compare/compare.js';
import { writeWhole } from '../toolchain/system/files.js';
import { subjectOf, type Sources } from '../toolchain/program.js';
import {
  nonNegative,
  programArguments,
  programInput,
  repeated,
  translatingCommand,
} from './options.js';

interface Options extends Omit<Sources, 'sources'> {
  readonly mode: NonNullable<CompareOptions['mode']>;
  readonly kernels: NonNullable<CompareOptions['kernels']>;
  readonly abs?: number;
  readonly rel?: number;
  readonly ulps?: number;
  readonly ignore?: string[];
  readonly file?: string[];
  readonly stdin?: string;
  readonly timeout?: number;
  readonly json?: boolean;
  readonly junit?: string;
}

const STATUS = { equal: 0, different: 1, error: 2 } as const;

async function check(
  operands: string[],
  afterDashes: readonly string[],
  options: Options,
): Promise<void> {
  const { compare } = await import('../compare/compare.js');
  const { junitReport, textReport } = await import('../compare/reports.js');
  const { abs: absolute, rel: relative, ulps } = options;
  const result = await compare(subjectOf(operands, afterDashes, options), {
    mode: options.mode,
    kernels: options.kernels,
    tolerance:
      (absolute ?? relative ?? ulps) === undefined ? undefined : { absolute, relative, ulps },
    ignore: options.ignore,
    files: options.file,
    input: programInput(options.stdin),
    timeoutSeconds: options.timeout,
  });
  console.log(options.json ? JSON.stringify(result, undefined, 2) : textReport(result));
  if (options.junit !== undefined) writeWhole(options.junit, junitReport(result));
  process.exitCode = STATUS[result.verdict];
}

export function compareCommand(afterDashes: readonly string[]): Command {
  const mode = new Option('--mode <mode>', 'compare the whole program, each loop, or both');
  const kernels = new Option('--kernels <kind>', 'which kernels to check');
  return translatingCommand('compare', 'check OpenCL and native kernels against OpenMP')
    .usage('[options] FILE.c... [-- CFLAGS]\n       omp2cl compare [options] -- PROGRAM ARGS...')
    .argument('[operands...]', 'C sources, or a program built with omp2cl')
    .addOption(programArguments())
    .option('--stdin <file>', "the program's standard input (default: this command's own)")
    .addOption(mode.choices(['program', 'loops', 'both']).default('both'))
    .addOption(kernels.choices(['opencl', 'native', 'both']).default('both'))
    .option(
      '--file <path>',
      'compare this output file too; PATH:f32 or PATH:f64 if it is raw numbers',
      repeated,
    )
    .option('--ignore <regex>', 'leave out the lines that match, such as timings', repeated)
    .option('--abs <number>', 'absolute tolerance', nonNegative)
    .option('--rel <number>', 'relative tolerance', nonNegative)
    .option('--ulps <number>', 'tolerance in units in the last place', nonNegative)
    .option('--timeout <seconds>', 'limit on each run; 0 for none (default: 600)', nonNegative)
    .option('--json', 'print the result as JSON')
    .option('--junit <file>', 'write a JUnit XML report')
    .addHelpText('after', '\nExit status: 0 equal, 1 different, 2 could not compare.')
    .action((operands: string[], options: Options) => check(operands, afterDashes, options));
}
