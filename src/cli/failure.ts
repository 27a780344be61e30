// How a command ends when it cannot go on: with a message, never with a stack.
import { causeOf, CompilerError, InputError } from '../toolchain/system/errors.js';

/** Returns the exit status. */
export function reportFailure(error: unknown): number {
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
