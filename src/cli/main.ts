// The entry point. `cc` is dispatched before anything else is loaded, as builds run it for each file.
import { causeOf, CompilerError, InputError } from '../toolchain/errors.js';
import { cc } from './cc.js';

function report(error: unknown): number {
  if (error instanceof CompilerError) {
    process.stderr.write(error.diagnostics);
    return error.status;
  }
  if (error instanceof InputError) {
    process.stderr.write(`omp2cl: error: ${error.message}\n`);
    return error.status;
  }
  const detail = process.env.OMP2CL_DEBUG && error instanceof Error ? error.stack : causeOf(error);
  process.stderr.write(`omp2cl: internal error: ${detail}\n`);
  return 1;
}

export async function main(args: readonly string[]): Promise<void> {
  try {
    if (args[0] === 'cc') process.exitCode = await cc(args.slice(1));
    else await (await import('./commands.js')).dispatch(args);
  } catch (error) {
    // `compare` keeps status 1 for results that differ.
    const status = report(error);
    process.exitCode = args[0] === 'compare' ? 2 : status;
  }
}
