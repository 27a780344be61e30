// Link-time translation. An object whose loops call functions of other files is translated and
// compiled again, now that the units which define them are known. So is one whose host code runs
// between another file's launches, so that data can stay on the device meanwhile, and one that
// needs an earlier release's runtime. The user's objects and archives are never changed: the linker
// gets temporary copies.
import { dirname, resolve } from 'node:path';
import { auditFault } from '../audit.js';
import type { Peers } from '../analysis/residency/peers.js';
import { isSignature } from '../analysis/residency/program.js';
import { keyOf, ownBuild, readEntry, writeEntry } from './cache/store.js';
import type { Build } from './compile.js';
import { Definitions, unitOf } from './definitions.js';
import type { EmbeddedUnit } from './formats/embedded-unit.js';
import { causeOf, CompilerError, InputError, SettingsError, warn } from './system/errors.js';
import { isFile } from './system/files.js';
import {
  lacksFirstRuntime,
  overriddenMembers,
  type LinkedFile,
  type LinkedObject,
} from './link-inputs.js';
import { recompile } from './recompile.js';

function meetsByName(object: LinkedObject, peers: Peers): boolean {
  const { launching, wanted, summarised = [], standIns = [] } = peers;
  return (
    [...launching, ...standIns].some((name) => object.undefined.includes(name)) ||
    [...wanted, ...summarised].some((name) => object.defined.includes(name))
  );
}

function speaksOfPointers({ launching, summarised = [] }: Peers): boolean {
  return [...launching, ...summarised].some(isSignature);
}

/** What the files know of each other, and the objects that would gain from it. */
interface Acquaintance {
  readonly peers: Peers;
  /** By their positions. */
  readonly concerned: readonly number[];
}

/** Undefined, at no cost, for a program in which no file calls into another around its loops. */
async function peersAmong(
  objects: readonly LinkedObject[],
  available: Definitions,
): Promise<Acquaintance | undefined> {
  const told = objects.flatMap((object) => unitOf(object)?.sharing?.peers ?? []);
  const mayMeet = (peers: Peers): boolean =>
    speaksOfPointers(peers) || objects.some((object) => meetsByName(object, peers));
  if (objects.length < 2 || !told.some(mayMeet)) return undefined;
  const key = keyOf(ownBuild(), available.digestOf(objects));
  const cached = readEntry<Acquaintance>('relinks', key);
  if (cached) return cached;
  const { estimatePeers, meetsThroughPointers, parse, settlePeers } =
    await import('./translator.js');
  const concernedBy = (known: Peers): LinkedObject[] =>
    objects.filter(
      (object) =>
        meetsByName(object, known) ||
        (speaksOfPointers(known) &&
          available.unit(object, parse).some((unit) => meetsThroughPointers(unit, known))),
    );
  const peers = settlePeers(told, (known) =>
    concernedBy(known)
      .flatMap((object) => available.unit(object, parse))
      .map((unit) => estimatePeers(unit, known)),
  );
  const acquaintance = { peers, concerned: concernedBy(peers).map((it) => objects.indexOf(it)) };
  writeEntry('relinks', key, acquaintance);
  return acquaintance;
}

/** Objects do not say where they were compiled, so that they are the same bytes anywhere. */
function likelyDirectory({ path }: EmbeddedUnit, file: LinkedFile): string {
  const candidates = [process.cwd(), dirname(file.path), dirname(dirname(file.path))];
  return candidates.find((folder) => isFile(resolve(folder, path))) ?? process.cwd();
}

/** New contents for the objects that gain now that the whole program is known. */
export async function translateAcrossFiles(
  build: Build,
  files: readonly LinkedFile[],
  wrapped: ReadonlySet<string>,
): Promise<Map<LinkedObject, Buffer>> {
  const replacements = new Map<LinkedObject, Buffer>();
  const ours = files.flatMap((file) =>
    file.objects.flatMap((object) => {
      const embedded = unitOf(object);
      return embedded ? { file, object, embedded } : [];
    }),
  );
  if (!ours.some(({ embedded }) => embedded.sharing)) return replacements;
  const available = new Definitions(
    files.flatMap(({ objects }) => objects),
    wrapped,
  );
  const acquaintance = await peersAmong(
    ours.map(({ object }) => object),
    available,
  ).catch((error: unknown) => {
    auditUnlessUsers('link time', error);
    return undefined;
  });
  const unused = overriddenMembers(files);
  for (const [position, { file, object, embedded }] of ours.entries()) {
    if (unused.has(object)) continue;
    const strict =
      embedded.unfinished !== undefined && (embedded.unfinished.strict || build.strict);
    const waits =
      strict || available.providers(embedded.unfinished?.undefinedCallees ?? []).length > 0;
    const gains = lacksFirstRuntime(object) || acquaintance?.concerned.includes(position);
    if (!waits && !gains) continue;
    const unfinished = embedded.unfinished ?? {
      undefinedCallees: [],
      directory: likelyDirectory(embedded, file),
      settings: embedded.sharing?.settings ?? build.settings,
    };
    try {
      const known = { object, embedded, available, peers: acquaintance?.peers };
      const contents = await recompile(build, { ...unfinished, strict, ...known });
      if (contents) replacements.set(object, contents);
    } catch (error) {
      auditUnlessUsers(embedded.path, error);
      // The object is right as it is: its callers and callees only copy more.
      if (!waits) continue;
      if (error instanceof CompilerError || error instanceof SettingsError) throw error;
      const problem = `loops of ${embedded.path} that call other files stay on OpenMP: ${causeOf(error)}`;
      if (strict) throw new InputError(problem);
      warn(problem);
    }
  }
  return replacements;
}

function auditUnlessUsers(place: string, error: unknown): void {
  if (!(error instanceof InputError || error instanceof CompilerError)) auditFault(place, error);
}
