// The verifier rejects each kind of broken IR, and the dump reads as it should.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import '../../src/audit.js';
import * as ir from '../../src/ir/build.js';
import { afterPass } from '../../src/ir/passes.js';
import { printIr } from '../../src/ir/print.js';
import type { Body } from '../../src/ir/statement.js';
import { keyOf } from '../../src/ir/value-key.js';
import { verify } from '../../src/ir/verify.js';
import { broadcast, newVector, vector } from '../../src/schedule/cpu/vectors/lanes.js';
import { newVariable } from '../../src/symbolic/variable.js';
import { scratch } from '../support/index.js';
import { lower } from './lowered.js';

const { assign, binary, constant, forEach, read } = ir;
const loop = lower('a[i] = 2 * b[i + 1];');
const [j, k, v] = [newVariable('j', 'int'), newVariable('k', 'int'), newVector('v', 'int')];
const [one, half] = [constant('int', 1), constant('double', 0.5)];

test.each<[string, Body]>([
  ['double is put in int', [assign(k, half)]],
  ['an ill-typed binary', [assign(k, one), assign(k, binary('+', read(k), half))]],
  ['an ill-typed vector', [assign(v, vector('+', 'int', broadcast(one), one))]],
  ['vectors and scalars are mixed', [assign(k, broadcast(one))]],
  ['a condition that is no bool', [{ kind: 'if', condition: one, whenTrue: [], whenFalse: [] }]],
  ['k is read before any assignment', [assign(j, read(k)), assign(k, one)]],
  ['j is outside its loop', [forEach(j, 0, 4, []), assign(k, read(j))]],
  ['i is an input, a counter or a bound', [assign(loop.root.counter, one)]],
  ['k is an input, a counter or a bound', [assign(k, one), forEach(j, 0, k, [assign(k, one)])]],
  ['an exit outside its block', [{ kind: 'exit', label: { name: 'out' } }]],
  ['a barrier outside a kernel', [{ kind: 'barrier', fence: 'local' }]],
  ['a work-item outside a kernel', [assign(k, ir.convert('int', ir.workItem('local_id')))]],
])('the verifier finds: %s', (fault, body) => {
  expect(verify({ ...loop, root: { ...loop.root, body } }).join('\n')).toContain(fault);
});

test('a pass that breaks the IR fails the audit, and a sound one does not', () => {
  const folder = scratch({});
  vi.stubEnv('OMP2CL_AUDIT', folder);
  afterPass('sound', loop);
  const hasFaults = existsSync(join(folder, 'faults'));
  afterPass('broken', [assign(k, half)]);
  vi.unstubAllEnvs();
  expect(hasFaults).toBe(false);
  expect(readFileSync(join(folder, 'faults'), 'utf8')).toContain('after broken: double is put');
});

test('the dump shows byte offsets, and tells namesakes apart', () => {
  expect(printIr([loop.root])).toBe(
    'parallel for 0 <= i < n\n  a[8 * i]:double = 2 * b[8 * i + 8]:double',
  );
  expect(printIr([assign(k, read(newVariable('k', 'int')))])).toBe("k:int = k'2");
});

test('keys tell vector operations and vector loads apart', () => {
  const operations = ['+', '-', { call: 'min' }, { call: 'max' }] as const;
  const load = ir.load(ir.place({ kind: 'indirect', name: 'heap' }, 0, 'int'));
  const values = operations.map((each) => vector(each, 'int', read(v), read(v)));
  expect(new Set([...values, load, { ...load, isVector: true }].map(keyOf)).size).toBe(6);
});
