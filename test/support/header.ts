// Reads what a test program expects of itself from its `// key: value` comment lines:
//   // expect: offload, moved <= 140000     // flags: -DWIDTH=19
//   // with: other-file/random.c            // tolerance: 1e-4
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

/**
 * Where the loops run when offload is forced. Whatever stays on OpenMP must give a reason.
 * - `offload`: every call of every loop runs on the device.
 * - `reasons`: some loop is refused at translation.
 * - `fallback`: every loop is translated, and some call goes back to OpenMP at run time.
 * - `either`: moving and staying are both right.
 */
const PLACEMENTS = ['offload', 'reasons', 'fallback', 'either'] as const;
export type Placement = (typeof PLACEMENTS)[number];

export interface Header {
  /** The file itself, then those it is built with. */
  readonly sources: readonly string[];
  readonly flags: readonly string[];
  readonly tolerance?: number;
  readonly placement?: Placement;
  /** Fewest loops that `explain` lists. */
  readonly loops?: number;
  /** Most bytes moved, launches and copies on a discrete device. */
  readonly moved?: number;
  readonly launches?: number;
  readonly copies?: number;
  /** Most sectors fetched by simulated warps. */
  readonly sectors?: number;
  /** Least coalesced fraction. */
  readonly coalesced?: number;
}

const BOUND = /^(?:(moved|launches|copies|sectors) <=|(loops|coalesced) >=) (\d+(?:\.\d+)?)$/;

const isPlacement = (word: string): word is Placement => PLACEMENTS.some((it) => it === word);

export function readHeader(path: string): Header {
  const lines = readFileSync(path, 'utf8').matchAll(/^\/\/ (expect|flags|with|tolerance): (.+)$/gm);
  const fields = new Map([...lines].map(([, key, value]) => [key, value.trim()]));
  const list = (key: string, separator: RegExp) => fields.get(key)?.split(separator) ?? [];
  const expectations = list('expect', /,\s*/);
  const [placement, another] = expectations.filter(isPlacement);
  if (another) throw new Error(`${path}: "${placement}" contradicts "${another}"`);
  const bounds = expectations
    .filter((text) => !isPlacement(text))
    .map((text) => {
      const [name, bound] = BOUND.exec(text)?.slice(1).filter(Boolean) ?? [];
      if (!name) throw new Error(`${path}: unknown expectation "${text}"`);
      return [name, Number(bound)];
    });
  return {
    sources: [path, ...list('with', /\s+/).map((other) => resolve(dirname(path), other))],
    flags: list('flags', /\s+/),
    tolerance: fields.has('tolerance') ? Number(fields.get('tolerance')) : undefined,
    placement,
    ...Object.fromEntries(bounds),
  };
}
