// Translates several files together, so that a loop in one may call functions of another.
import type { Unit } from '../frontend/tree/unit.js';
import type { LoopReport } from '../report.js';
import { optionWords, parseInvocation } from './arguments.js';
import { outputOf, startCompiler, userCompiler } from './compiler.js';
import { CompilerError } from './system/errors.js';
import { checkIsC, preprocessorArguments, readSource } from './preprocess.js';
import { readSettings, type SettingsPaths } from './formats/settings.js';
import { estimatePeers, parse, settlePeers, translate } from './translator.js';

export interface TranslateOptions extends SettingsPaths {
  /** The flags that the files are compiled with. `-fopenmp` is implied. */
  readonly flags?: readonly string[] | undefined;
}

export interface TranslatedFile {
  readonly path: string;
  readonly source: Buffer;
  /** The source with lines inserted. It needs the runtime if it differs from the source. */
  readonly output: Buffer;
  readonly loops: readonly LoopReport[];
  /** The parallel constructs that hold no loop to translate. */
  readonly regions: readonly LoopReport[];
}

export async function translateFiles(
  paths: readonly string[],
  options: TranslateOptions = {},
): Promise<TranslatedFile[]> {
  const compiler = userCompiler();
  const settings = readSettings(options);
  const invocation = parseInvocation(['-fopenmp', ...(options.flags ?? [])]);
  const flags = optionWords(invocation, 'preprocess', 'general');
  const units: Unit[] = [];
  for (const path of paths) {
    checkIsC(path);
    const source = readSource(path);
    // The front end takes valid C for granted; the compiler is the judge of that.
    const [checked, expanded] = await Promise.all([
      startCompiler(compiler, [...flags, '-fsyntax-only', '-x', 'c', path]),
      startCompiler(compiler, preprocessorArguments(path, flags)),
    ]);
    if (checked.status !== 0) throw new CompilerError(checked.stderr, checked.status);
    units.push(parse({ path, source, preprocessed: outputOf(expanded), flags }));
  }
  const peers = settlePeers([], (known) =>
    units.length > 1 ? units.map((unit) => estimatePeers(unit, known)) : [],
  );
  return units.map((unit, _, all) => {
    const definitions = all.filter((other) => other !== unit);
    const { output, loops, regions } = translate(unit, {
      definitions,
      guardMacros: true,
      settings,
      peers,
    });
    return { path: unit.path, source: unit.source, output, loops, regions };
  });
}
