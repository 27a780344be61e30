// `omp2cl cc`: stands in for the C compiler. Every argument is the compiler's, but for three.
import { build } from '../toolchain/build.js';
import { InputError } from '../toolchain/errors.js';

export function cc(args: readonly string[]): Promise<number> {
  const options: { strict?: boolean; model?: string; tuning?: string } = {};
  const rest: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] ?? '';
    const [, name, joined] = /^--(model|tuning)(?:=(.*))?$/s.exec(arg) ?? [];
    if (name === 'model' || name === 'tuning') {
      const path = joined ?? args[++at];
      if (!path) throw new InputError(`--${name} needs a file`);
      options[name] = path;
    } else if (arg === '--strict') {
      options.strict = true;
    } else {
      rest.push(arg);
    }
  }
  return build(rest, options);
}
