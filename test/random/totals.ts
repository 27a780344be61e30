// Adds up the verdicts of many trials, and keeps faults apart from needless fallbacks.
import type { LoopOutcome, Verdict } from './judge.js';
import type { Trial } from './seeds.js';

const COLUMNS = [
  'loops',
  'as kernels',
  'natively',
  'in regions',
  'fair fallbacks',
  'needless',
  'faults',
] as const;
type Row = Record<(typeof COLUMNS)[number], number>;

export const isNeedless = ({ part, reason }: LoopOutcome) =>
  reason !== undefined && !part.fairReasons?.test(reason);

function addTo(lists: Map<string, string[]>, key: string, item: string) {
  lists.set(key, [...(lists.get(key) ?? []), item]);
}

function listed(title: string, lists: ReadonlyMap<string, string[]>) {
  const lines = [...lists]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([key, places]) => `  ${places.length} x ${key} (${places.slice(0, 3).join(' ')})`);
  return [`${title}:${lines.length > 0 ? '' : ' none'}`, ...lines];
}

export class Totals {
  readonly kinds = new Map<string, Row>();
  /** Where each was seen, as `seed:case`. */
  readonly faults = new Map<string, string[]>();
  readonly needless = new Map<string, string[]>();
  private readonly variants = new Map<string, number>();

  add({ seed, device }: Trial, { faults, loops }: Verdict) {
    for (const loop of loops) {
      const { part, variant, native, reason } = loop;
      this.count(part.kind, 'loops');
      if (native) this.count(part.kind, 'natively');
      if (variant?.startsWith('region')) this.count(part.kind, 'in regions');
      if (variant) {
        this.count(part.kind, 'as kernels');
        const key = `${device} ${variant}`;
        this.variants.set(key, (this.variants.get(key) ?? 0) + 1);
      }
      if (reason) this.count(part.kind, isNeedless(loop) ? 'needless' : 'fair fallbacks');
      if (isNeedless(loop)) {
        const general = reason?.replaceAll(/`[^`]*`/g, '`…`').replaceAll(/\b\d+\b/g, 'N');
        addTo(this.needless, `${part.kind}: ${general}`, `${seed}:${part.name}`);
      }
    }
    for (const { part, description } of faults) {
      const kind = part?.kind ?? 'program';
      this.count(kind, 'faults');
      const general = description.replaceAll(/0x[\da-f]+/g, '…');
      addTo(this.faults, `${kind}: ${general}`, part ? `${seed}:${part.name}` : `${seed}`);
    }
  }

  private count(kind: string, column: keyof Row) {
    for (const name of [kind, 'all']) {
      const row = this.kinds.get(name) ?? (Object.fromEntries(COLUMNS.map((it) => [it, 0])) as Row);
      this.kinds.set(name, { ...row, [column]: row[column] + 1 });
    }
  }

  report() {
    const line = (name: string, cells: readonly (string | number)[]) =>
      name.padEnd(12) + cells.map((cell) => String(cell).padStart(16)).join('');
    const rows = [...this.kinds].sort(([a], [b]) => Number(a === 'all') - Number(b === 'all'));
    return [
      line('', COLUMNS),
      ...rows.map(([kind, row]) => line(kind, Object.values(row))),
      `Kernels: ${[...this.variants]
        .map(([key, count]) => `${key} ${count}`)
        .sort()
        .join(', ')}`,
      ...listed('Needless fallbacks', this.needless),
      ...listed('Faults', this.faults),
    ].join('\n');
  }
}
