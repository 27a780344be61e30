// `omp2cl translate`: writes translated C and the runtime's source, or shows the change as a diff.
import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { spelledFor, userCompiler } from '../toolchain/compiler.js';
import { InputError } from '../toolchain/system/errors.js';
import { isFile, isSameFile, readInput, writeWhole } from '../toolchain/system/files.js';
import type { TranslatedFile } from '../toolchain/project.js';
import { RUNTIME_HEADER, RUNTIME_SOURCE, runtimeFiles } from '../toolchain/runtime-source.js';
import type { SettingsPaths } from '../toolchain/formats/settings.js';
import { quoteForShell } from '../toolchain/formats/words.js';
import { count, translatingCommand } from './options.js';

interface Options extends SettingsPaths {
  readonly output?: string;
  readonly diff?: boolean;
}

const DEFAULT_FOLDER = 'omp2cl-out';

/** `-o` names a file when it ends in .c, and otherwise a folder. */
function outputPaths(paths: readonly string[], output: string): string[] {
  const namesFile =
    output.endsWith('.c') && !(existsSync(output) && statSync(output).isDirectory());
  if (!namesFile) return paths.map((path) => join(output, basename(path)));
  if (paths.length > 1) throw new InputError(`-o ${output} names one file; name a folder instead`);
  return [output];
}

function checkOutputs(inputs: readonly string[], outputs: readonly string[]): void {
  outputs.forEach((output, at) => {
    const input = inputs.find((path) => isSameFile(path, output));
    if (input !== undefined) {
      throw new InputError(
        `writing ${output} would overwrite the input ${input}; choose another -o`,
      );
    }
    if (outputs.findIndex((other) => resolve(other) === resolve(output)) < at) {
      throw new InputError(
        `two outputs would both be ${output}; translate them to separate folders`,
      );
    }
  });
}

/** Latin-1 maps bytes to characters one to one, so the patch keeps any encoding. */
async function printDiff({ path, source, output }: TranslatedFile): Promise<void> {
  if (source.equals(output)) return;
  const { structuredPatch } = await import('diff');
  const { hunks } = structuredPatch(
    '',
    '',
    source.toString('latin1'),
    output.toString('latin1'),
    '',
    '',
    { context: 3 },
  );
  const range = (start: number, lines: number): string => `${lines ? start : start - 1},${lines}`;
  const body = hunks.flatMap((it) => [
    `@@ -${range(it.oldStart, it.oldLines)} +${range(it.newStart, it.newLines)} @@`,
    ...it.lines,
  ]);
  process.stdout.write(`--- ${path}\t(original)\n+++ ${path}\t(translated)\n`);
  process.stdout.write(Buffer.from(`${body.join('\n')}\n`, 'latin1'));
}

function printSummary(
  files: readonly TranslatedFile[],
  built: readonly string[],
  flags: readonly string[],
): void {
  for (const { path, loops } of files) {
    const moved = loops.filter((loop) => loop.translated).length;
    const hint = moved < loops.length ? '; `omp2cl explain` says why the rest stay' : '';
    console.error(`${path}: translated ${moved} of ${count(loops.length, 'parallel loop')}${hint}`);
  }
  const homes = new Set(
    files
      .filter((it) => /#\s*include\s*"/.test(it.source.toString('latin1')))
      .map((it) => dirname(it.path)),
  );
  const search = [...homes].flatMap((home) => ['-iquote', home]);
  const compiler = userCompiler();
  const args = spelledFor(compiler, ['-fopenmp', ...search, ...built, ...flags]);
  const command = [...compiler, ...args];
  console.error(
    `Build with: ${quoteForShell(flags.includes('-lm') ? command : [...command, '-lm'])}`,
  );
}

async function translate(
  paths: string[],
  flags: readonly string[],
  options: Options,
): Promise<void> {
  const outputs = outputPaths(paths, options.output ?? DEFAULT_FOLDER);
  const folder = dirname(outputs[0] ?? '');
  const [source, header] = [join(folder, RUNTIME_SOURCE), join(folder, RUNTIME_HEADER)];
  const writes = options.output !== undefined || !options.diff;
  if (writes) checkOutputs(paths, [...outputs, source, header]);
  const again = paths.find(
    (path) => isFile(path) && readInput(path).includes(`#include "${RUNTIME_HEADER}"`),
  );
  if (again !== undefined)
    throw new InputError(`${again} was written by omp2cl; translate its original`);

  const { translateFiles } = await import('../toolchain/project.js');
  const files = await translateFiles(paths, { ...options, flags });
  if (options.diff) for (const file of files) await printDiff(file);
  if (!writes) return;
  for (const [name, text] of Object.entries(runtimeFiles())) writeWhole(join(folder, name), text);
  files.forEach((file, at) => writeWhole(outputs[at] ?? '', file.output));
  printSummary(files, [...outputs, source], flags);
}

export function translateCommand(flags: readonly string[]): Command {
  return translatingCommand('translate', "write translated C, and the runtime's source beside it")
    .argument('<files...>', 'C sources, translated together')
    .option('-o, --output <path>', `a .c file, or a folder (default: ${DEFAULT_FOLDER})`)
    .option('--diff', 'print the changes as a unified diff, and write nothing unless -o is given')
    .action((paths: string[], options: Options) => translate(paths, flags, options));
}
