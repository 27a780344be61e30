// Translates and compiles one object again at link time, or takes the result from the cache.
import { readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { Peers } from '../analysis/residency/peers.js';
import type { Unit, UnitInput } from '../frontend/tree/unit.js';
import type { Verdict } from '../report.js';
import { runsPrograms, writesAuxiliaryFiles } from './arguments.js';
import { keyOf, readEntry, stampOf, writeEntry } from './cache/store.js';
import { rejection, type Build } from './compile.js';
import { runCompiler } from './compiler.js';
import type { Definitions } from './definitions.js';
import type { EmbeddedUnit, Unfinished } from './formats/embedded-unit.js';
import { logFindings } from './findings.js';
import {
  placeOf,
  raceWarnings,
  reasonWarning,
  strandedLoops,
  strictError,
} from './formats/diagnostics.js';
import { compilerIdentity, compileTranslation } from './kernel-object.js';
import type { LinkedObject } from './link-inputs.js';
import { preprocessorArguments, timeless } from './preprocess.js';
import { calleeProvenance, provenanceOf, withProvenance } from './provenance.js';
import { runtimeHeader } from './runtime-source.js';
import { CompilerError, InputError, recordWarnings, warn } from './system/errors.js';
import { isFile, scratchFolder } from './system/files.js';
import { circumstancesOf, isFaultless, readsOnlyInput, verdictOf } from './verdicts.js';

export interface Recompilation extends Unfinished {
  readonly object: LinkedObject;
  readonly embedded: EmbeddedUnit;
  readonly available: Definitions;
  readonly peers: Peers | undefined;
}

interface Recompiled {
  /** Undefined if the object stays as it is. */
  readonly contents: Buffer | undefined;
  readonly verdicts: readonly Verdict[];
  readonly warnings: readonly string[];
  /** The functions that its loops looked for in other files, and the digest of those that had them. */
  readonly sought: readonly string[];
  readonly found: string;
  /** The user's files that it was compiled from, and their state then. */
  readonly files: readonly string[];
  readonly stamp: string;
}

/** The source, and the headers that are not the system's. */
function ownFiles({ path, preprocessed }: UnitInput, directory: string): string[] {
  const headers = preprocessed.toString().matchAll(/^# 1 "(.*)" 1$/gm);
  const names = [path, ...[...headers].map(([, name = '']) => name)];
  return [...new Set(names)].map((name) => resolve(directory, name));
}

/** Compiling again reads the headers again, so they must still say what they said. */
function checkReproducible(build: Build, text: UnitInput, directory: string): void {
  const own = new Set(
    build.invocation.args.flatMap((it) => (it.kind === 'option' ? it.words : [])),
  );
  const flag = text.flags.find(
    (it) => (runsPrograms(it) && !own.has(it)) || writesAuxiliaryFiles(it),
  );
  if (flag) throw new InputError(`it was compiled with ${flag}`);
  if (!isFile(resolve(directory, text.path))) throw new InputError('its source is no longer there');
  const now = runCompiler(build.compiler, preprocessorArguments(text.path, text.flags), directory);
  if (timeless(now.stdout) !== timeless(text.preprocessed)) {
    throw new InputError('it, its headers or the compiler have changed since it was compiled');
  }
}

async function translateAndCompile(
  build: Build,
  {
    object,
    embedded,
    available,
    peers,
    undefinedCallees,
    directory,
    strict,
    settings,
  }: Recompilation,
): Promise<{ result: Recompiled; isRepeatable: boolean }> {
  const { parse, translate } = await import('./translator.js');
  const text = embedded.text();
  const known = available.parsedUnit(object);
  const unit = known && readsOnlyInput(known, text) ? known : parse({ ...text, directory });
  const sought = new Set<string>();
  const providers: LinkedObject[] = [];
  const definitions: Unit[] = [];
  const addProviders = (names: readonly string[]): boolean => {
    names.forEach((name) => sought.add(name));
    const added = available
      .providers(names)
      .filter((it) => it !== object && !providers.includes(it));
    providers.push(...added);
    definitions.push(...added.flatMap((provider) => available.unit(provider, parse)));
    return added.length > 0;
  };
  addProviders(undefinedCallees);
  const [translation, warnings] = recordWarnings(() => {
    // A definition may itself call into a further file.
    for (;;) {
      const attempt = translate(unit, { definitions, guardMacros: false, settings, peers });
      if (!addProviders(attempt.undefinedCallees)) return attempt;
    }
  });
  const { loops, regions, output: translated } = translation;

  const stranded = strandedLoops(loops);
  if (strict && stranded.length > 0)
    throw new CompilerError(Buffer.from(stranded.map(strictError).join('')), 1);
  let contents: Buffer | undefined;
  // With new callees, even a loop that stays may do so for another reason, which the summary gives.
  if ((translation.needsRuntime || definitions.length > 0) && !translated.equals(text.source)) {
    checkReproducible(build, text, directory);
    const output = join(scratchFolder(), basename(object.name));
    const standIn = {
      ...build,
      original: text,
      translated,
      goal: ['-w', '-c', '-o', output],
      directory,
    };
    const outcome = compileTranslation(standIn, translation.parts, output);
    if (outcome.status !== 0) throw rejection(outcome);
    build.observe?.(text.path, loops, [...translation.lowered, ...translation.timeLoops]);
    const callees = providers.flatMap(({ elf }) => calleeProvenance(elf) ?? []);
    const link = { callees, contested: available.contestedIn(providers), peers };
    const provenance = provenanceOf(text, directory, { loops, settings, link });
    contents = withProvenance(readFileSync(output), provenance);
  }
  const verdicts = [...loops, ...regions].map((loop) => verdictOf(loop, build));
  const found = available.digestOf(available.providers([...sought]));
  const files = ownFiles(text, directory);
  const stamp = keyOf(files.map(stampOf));
  return {
    result: { contents, verdicts, warnings, sought: [...sought], found, files, stamp },
    isRepeatable: !build.observe && isFaultless(translation) && readsOnlyInput(unit, text),
  };
}

async function cachedRecompilation(build: Build, job: Recompilation): Promise<Recompiled> {
  const { object, available, peers, directory, strict, settings } = job;
  const tools = [compilerIdentity(build.compiler, []), runtimeHeader()];
  const key = keyOf(
    circumstancesOf(build, settings),
    tools,
    [directory, strict, peers],
    object.contents,
  );
  const cached = !build.observe && readEntry<Recompiled>('relinks', key);
  if (cached && cached.found === available.digestOf(available.providers(cached.sought))) {
    // A link that would fail to compile it again must not depend on what the cache happens to hold.
    if (cached.contents && cached.stamp !== keyOf(cached.files.map(stampOf)))
      checkReproducible(build, job.embedded.text(), directory);
    cached.warnings.forEach(warn);
    return cached;
  }
  const { result, isRepeatable } = await translateAndCompile(build, job);
  if (isRepeatable) writeEntry('relinks', key, result);
  return result;
}

/** What became of a loop that waited for this link. */
function finalWord(loop: Verdict): string {
  if (!loop.translated) return reasonWarning(loop, false);
  return `${placeOf(loop)}: note: this loop is translated at link time\n${raceWarnings(loop)}`;
}

/** The object's new contents, if it gains from them. */
export async function recompile(build: Build, job: Recompilation): Promise<Buffer | undefined> {
  const { contents, verdicts } = await cachedRecompilation(build, job);
  const waited = verdicts.filter(({ line }) => job.lines?.includes(line));
  if (waited.length === 0) return contents;
  if (build.reasons) process.stderr.write(waited.map(finalWord).join(''));
  logFindings(build, job.embedded.path, job.directory, verdicts);
  return contents;
}
