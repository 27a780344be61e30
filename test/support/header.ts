// Reads what a test program expects of itself from its `// key: value` comment lines:
//   // expect: offload, moved <= 140000     // flags: -DWIDTH=19
//   // with: other-file/random.c            // tolerance: 1e-4
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

export interface Header {
  /** The file itself, then those it is built with. */
  readonly sources: readonly string[];
  readonly flags: readonly string[];
  readonly tolerance?: number;
  /** Every parallel loop runs on the device. */
  readonly offload: boolean;
  /** Some loops stay on the host, and each says why. */
  readonly reasons: boolean;
  /** Most bytes moved on a discrete device. */
  readonly moved?: number;
  /** Most sectors fetched by simulated warps. */
  readonly sectors?: number;
  /** Least coalesced fraction. */
  readonly coalesced?: number;
}

const EXPECTATION = /^(?:(offload|reasons)|(moved|sectors) <= (\d+)|(coalesced) >= ([\d.]+))$/;

export function readHeader(path: string): Header {
  const lines = readFileSync(path, 'utf8').matchAll(/^\/\/ (expect|flags|with|tolerance): (.+)$/gm);
  const fields = new Map([...lines].map(([, key, value]) => [key, value.trim()]));
  const list = (key: string, separator: RegExp) => fields.get(key)?.split(separator) ?? [];
  const expectations = list('expect', /,\s*/).map((text) => {
    const [name, bound] = EXPECTATION.exec(text)?.slice(1).filter(Boolean) ?? [];
    if (!name) throw new Error(`${path}: unknown expectation "${text}"`);
    return [name, bound ? Number(bound) : true];
  });
  return {
    sources: [path, ...list('with', /\s+/).map((other) => resolve(dirname(path), other))],
    flags: list('flags', /\s+/),
    tolerance: fields.has('tolerance') ? Number(fields.get('tolerance')) : undefined,
    offload: false,
    reasons: false,
    ...Object.fromEntries(expectations),
  };
}
