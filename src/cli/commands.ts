// The commands other than `cc`. Each file declares its options, and imports its work only when it runs.
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { causeOf, InputError } from '../toolchain/system/errors.js';
import { packageFile } from '../toolchain/system/files.js';
import { cacheCommand } from './cache.js';
import { compareCommand } from './compare.js';
import { devicesCommand } from './devices.js';
import { explainCommand } from './explain.js';
import { reportFailure } from './failure.js';
import { translatingCommand } from './options.js';
import { reportCommand } from './report.js';
import { runCommand } from './run.js';
import { trainCommand } from './train.js';
import { translateCommand } from './translate.js';
import { tuneCommand } from './tune.js';

/** `afterDashes` is whatever follows the first `--`: compiler flags, or a program's command line. */
export type CommandFactory = (afterDashes: readonly string[]) => Command;

/** For `--help` only: the launcher runs `cc` without commander. */
const ccCommand: CommandFactory = () =>
  translatingCommand('cc', 'stand in for the C compiler ($OMP2CL_CC, or cc), compiling and linking')
    .usage('[options] COMPILER-ARGUMENTS...')
    .option('--compiler <word>', 'the real compiler, in place of $OMP2CL_CC; repeat for more words')
    .option('--reasons', 'warn of loops that stay on OpenMP, and of races')
    .option('--sarif <file>', 'keep the same in a SARIF log, which all jobs of a build share')
    .option('--strict', 'make any loop left on OpenMP, or any fault in omp2cl, an error');

const COMMANDS: readonly CommandFactory[] = [
  translateCommand,
  ccCommand,
  runCommand,
  explainCommand,
  reportCommand,
  compareCommand,
  trainCommand,
  tuneCommand,
  devicesCommand,
  cacheCommand,
];

function withHint(message: string): string {
  const isCompilerFlag = /unknown option '-([DIUOWLlfmg]|std=)/.test(message);
  return isCompilerFlag ? `${message.trimEnd()}; compiler flags go after --\n` : message;
}

export async function main(args: readonly string[]): Promise<void> {
  // A reader that has seen enough, such as `head`, is no error.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE')
      process.exitCode = reportFailure(
        new InputError(`cannot write the output: ${causeOf(error)}`),
      );
  });
  const { version, description } = JSON.parse(
    readFileSync(packageFile('package.json'), 'utf8'),
  ) as { version: string; description: string };
  const dashes = args.includes('--') ? args.indexOf('--') : args.length;
  const program = new Command('omp2cl')
    .description(description)
    .version(version)
    .option('--cmake-module', 'print the path of the module that CMake projects include')
    .on('option:cmake-module', () => {
      console.log(packageFile('cmake', 'omp2cl.cmake'));
      throw new CommanderError(0, 'omp2cl.cmakeModule', '');
    })
    .configureOutput({ outputError: (text, write) => write(`omp2cl: ${withHint(text)}`) })
    .exitOverride();
  for (const create of COMMANDS) {
    program.addCommand(create(args.slice(dashes + 1)).copyInheritedSettings(program));
  }
  try {
    await program.parseAsync(args.slice(0, dashes), { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
    } else {
      const status = reportFailure(error);
      // `compare` keeps status 1 for results that differ.
      process.exitCode = args[0] === 'compare' ? 2 : status;
    }
  }
}
