// `omp2cl cc`: stands in for the C compiler. Every argument is the compiler's, but for a few.
import { build, type BuildOptions } from '../toolchain/build.js';
import { InputError } from '../toolchain/system/errors.js';
import { reportFailure } from './failure.js';

async function cc(args: readonly string[], defaultCompiler?: string): Promise<number> {
  const options: { -readonly [Name in keyof BuildOptions]: BuildOptions[Name] } = {};
  const compiler: string[] = [];
  const rest: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] ?? '';
    const [, name, joined] = /^--(model|tuning|sarif|compiler)(?:=(.*))?$/s.exec(arg) ?? [];
    if (name !== undefined) {
      const value = joined ?? args[++at];
      if (!value) throw new InputError(`--${name} needs a value`);
      if (name === 'model' || name === 'tuning' || name === 'sarif') options[name] = value;
      else compiler.push(value);
    } else if (arg === '--strict') {
      options.strict = true;
    } else if (arg === '--reasons') {
      options.reasons = true;
    } else if (arg === '--no-native') {
      options.native = false;
    } else {
      rest.push(arg);
    }
  }
  return build(rest, { ...options, compiler, defaultCompiler });
}

export async function main(args: readonly string[], defaultCompiler?: string): Promise<void> {
  process.exitCode = await cc(args, defaultCompiler).catch(reportFailure);
}
