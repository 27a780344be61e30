// Links for `omp2cl cc`: finishes loops that call other files, and adds the runtime if it is used.
import { writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { argumentWords, type Argument } from './arguments.js';
import type { Build } from './compile.js';
import { handOver } from './compiler.js';
import { translateAcrossFiles } from './cross-file.js';
import { InputError, warn } from './system/errors.js';
import { scratchFolder } from './system/files.js';
import {
  asLinked,
  callsRuntime,
  hasTimers,
  holdsFirstRuntime,
  isStatic,
  lacksFirstRuntime,
  linkedFiles,
  respell,
  RUNTIME_PREFIX,
  type LinkedObject,
} from './link-inputs.js';
import { writeLinkNote } from './cache/link-notes.js';
import {
  allocatorShim,
  firstVersionStandIn,
  ltoProvenance,
  replacedLibraryNotice,
} from './link-support.js';
import { RUNTIME_ENTRY, RUNTIME_LIBRARIES, runtimeObject } from './runtime-object.js';
import { publicSymbols } from './runtime-source.js';

/** The omp2cl.c that `translate` writes, compiled as one of the program's own files. */
function isPlainRuntime({ defined, elf }: LinkedObject): boolean {
  return defined.includes(RUNTIME_ENTRY) && !elf?.section('.group');
}

/** An executable exports its runtime, so that the plug-ins it opens use that one and not their own. */
function exportFlags(words: readonly string[], objects: readonly LinkedObject[]): string[] {
  if (process.platform !== 'linux' || words.includes('-shared') || isStatic(words)) return [];
  const list = join(scratchFolder(), 'exports');
  // A pattern would also match hidden names, of which gold warns. Objects may hold other versions.
  const carried = objects
    .flatMap(({ elf }) => elf?.symbols() ?? [])
    .filter(({ name, visible }) => visible && name.startsWith(RUNTIME_PREFIX) && /^\w+$/.test(name))
    .map(({ name }) => name);
  const names = [...new Set([...publicSymbols(), ...carried])];
  writeFileSync(list, `{ ${names.join('; ')}; };\n`);
  return ['-Xlinker', `--dynamic-list=${list}`];
}

/** What objects from the first release need, if any of them has no runtime. */
function firstVersionSupport(
  build: Build,
  words: readonly string[],
  objects: readonly LinkedObject[],
): string[] {
  const lacking = objects.filter(lacksFirstRuntime);
  if (lacking.length === 0) return [];
  if (!objects.some(holdsFirstRuntime)) {
    const names = lacking.map(({ name }) => name).join(', ');
    const problem = `loops of ${names} stay on OpenMP, for want of the earlier omp2cl's runtime; compile again`;
    if (build.strict) throw new InputError(problem);
    warn(problem);
  }
  return [firstVersionStandIn(build.compiler, words)];
}

/** Whether a program with no kernels can have the runtime, for its summary, and link as it did. */
function mayCarryRuntime(words: readonly string[]): boolean {
  const hasOpenmp = words.some((word) => /^-fopenmp|(^-l|\/lib)[gi]?omp5?(\.|$)/.test(word));
  return hasOpenmp && !isStatic(words) && !words.some((word) => /^-no(std|default)lib/.test(word));
}

/** `args` is the user's command with an object in the place of each source. */
export async function link(build: Build, args: readonly Argument[]): Promise<number> {
  const words = args.flatMap(argumentWords);
  if (words.includes('-r')) return handOver(build.compiler, words);

  const files = linkedFiles(args);
  const objects = files.flatMap((file) => file.objects);
  const wrappers = words.join(',').matchAll(/-wrap[=,](?:-Wl,|-Xlinker,)?([^,]+)/g);
  const wrapped = new Set([...wrappers].map(([, name = '']) => name));
  const replacements = await translateAcrossFiles(build, files, wrapped);

  const copies = new Map<string, string>();
  for (const file of files.filter((it) => it.objects.some((object) => replacements.has(object)))) {
    const copy = join(scratchFolder(), basename(file.path));
    writeFileSync(copy, file.replacing(replacements));
    file.spellings.forEach((spelling) => copies.set(spelling, copy));
  }

  const command = args.flatMap((arg) => argumentWords(respell(arg, copies)));
  const supplied = objects.some(
    (object) => object.defined.includes(RUNTIME_ENTRY) || holdsFirstRuntime(object),
  );
  const linked = objects.map((object) => asLinked(object, replacements.get(object)));
  command.push(...ltoProvenance(build.compiler, words, linked));
  const wanted = linked.some(callsRuntime);
  if (!wanted && !supplied) {
    const timing = linked.some(hasTimers) && mayCarryRuntime(words);
    const runtime = timing ? [runtimeObject(build.compiler, words)] : [];
    return handOver(build.compiler, [...runtime, ...command, ...(timing ? RUNTIME_LIBRARIES : [])]);
  }
  if (isStatic(words)) {
    const problem = 'a statically linked program cannot load OpenCL, so its loops stay on OpenMP';
    if (build.strict) throw new InputError(problem);
    warn(problem);
  }
  // It goes first, so that no member of an archive is drawn in merely for its copy of the runtime.
  if (wanted && !objects.some(isPlainRuntime))
    command.unshift(runtimeObject(build.compiler, words));
  const unchanged = objects.filter((object) => !replacements.has(object));
  const status = handOver(build.compiler, [
    ...firstVersionSupport(build, words, unchanged),
    ...replacedLibraryNotice(build.compiler, words, objects, wrapped),
    ...command,
    // It goes last, so that the link draws an allocator from an archive as it would have.
    ...allocatorShim(build.compiler, words, objects),
    ...RUNTIME_LIBRARIES,
    ...exportFlags(words, objects),
  ]);
  // A build that is observed is omp2cl's own, and lasts no longer than the process.
  if (status === 0 && !build.observe) {
    const given = build.invocation.args.flatMap(argumentWords);
    const note = { directory: process.cwd(), compiler: build.compiler, args: given };
    writeLinkNote(build.invocation.output ?? 'a.out', note);
  }
  return status;
}
