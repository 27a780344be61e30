// Applies a tuning file to the loops of one source file.

import type { Span } from '../frontend/source/span.js';
import type { Unit } from '../frontend/tree/unit.js';
import type { ParallelLoop } from '../ir/loop.js';
import { serialLoopsAround } from '../openmp/serial-loops.js';
import { IllegalSchedule, strategiesFor, type LoopTuning } from '../schedule/schedule.js';
import { warn } from './system/errors.js';
import type { SettingsFile } from './formats/settings.js';
import { fingerprintOf, isSamePlace, parseTuning, type Entry } from './formats/tuning-file.js';

/** Gives the settings for each of a unit's loops. Entries that fit no loop get a notice. */
export function applyTuning(tuning: SettingsFile, unit: Unit): (loop: ParallelLoop) => LoopTuning {
  const entries = parseTuning(tuning).filter(({ file }) => isSamePlace(file, unit.path));
  const loops = entries.length > 0 ? tunableLoopsOf(unit) : [];
  const spans = loops.map((loop) => ({ span: loop.span, fingerprint: fingerprintOf(loop) }));
  const matches = preferredLast(entries).flatMap((entry) => {
    const distance = ({ line }: Span): number => Math.abs(line - entry.line);
    const [span] = spans
      .flatMap((each) => (each.fingerprint === entry.fingerprint ? each.span : []))
      .sort((left, right) => distance(left) - distance(right));
    if (span) return { entry, start: span.start };
    const place = `${entry.file}:${entry.line}`;
    warn(`${tuning.path}: the loop at ${place} has changed, so its entry is ignored`);
    return [];
  });
  return (loop) => {
    const own = matches.filter(({ start }) => start === loop.span.start);
    for (const { entry } of own) check(entry, loop);
    return Object.fromEntries(own.map(({ entry }) => [entry.kind, entry.settings]));
  };
}

function tunableLoopsOf(unit: Unit): { readonly span: Span }[] {
  const serial = serialLoopsAround(unit, new Map(unit.loops.map((each) => [each.statement, each])));
  return [...unit.loops, ...unit.regions, ...serial].map(({ statement }) => statement);
}

/** Among devices of one kind, the one that OMP2CL_DEVICE names wins, and otherwise the first. */
function preferredLast(entries: readonly Entry[]): Entry[] {
  const wanted = process.env.OMP2CL_DEVICE?.toLowerCase() ?? '';
  const isNamed = ({ device }: Entry): number =>
    Number(!/^\d*$/.test(wanted) && device.toLowerCase().includes(wanted));
  return entries.toReversed().sort((left, right) => isNamed(left) - isNamed(right));
}

function check({ kind, settings }: Entry, loop: ParallelLoop): void {
  const knobs = strategiesFor(loop).flatMap((each) =>
    each.device === kind ? each.knobs(loop) : [],
  );
  for (const [name, value] of Object.entries(settings)) {
    const knob = knobs.find((each) => each.name === name);
    if (knob?.values.includes(value)) continue;
    const allowed = knob?.values.map((each) => JSON.stringify(each)).join(', ');
    throw new IllegalSchedule(
      loop,
      knob
        ? `"${name}" is ${JSON.stringify(value)}, and must be one of ${allowed}`
        : `there is no setting "${name}"; this loop has ${knobs.map((it) => it.name).join(', ') || 'none'}`,
    );
  }
}
