// Parses C text as a compiler preprocesses it, and runs that compiler for the expected answers.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { parseUnit } from '../../src/frontend/parse.js';
import type { Expression } from '../../src/frontend/tree/tree.js';
import type { Unit } from '../../src/frontend/tree/unit.js';
import { walk, type Node } from '../../src/frontend/tree/walk.js';
import { scratch } from '../support/index.js';

export const compilers = ['gcc', 'clang'];

export function parse(text: string | Buffer, compiler = 'gcc', flags: string[] = [], headers = {}) {
  const source = Buffer.from(text);
  const cwd = scratch({ 'unit.c': source, ...headers });
  const args = ['-fopenmp', '-w', ...flags, '-E', '-dD', 'unit.c'];
  const preprocessed = execFileSync(compiler, args, { cwd, maxBuffer: 1 << 26 });
  return parseUnit({ path: 'unit.c', source, preprocessed, flags });
}

export function linesPrintedBy(text: string, compiler: string, flags: string[] = []) {
  const cwd = scratch({ 'unit.c': text });
  execFileSync(compiler, ['-w', ...flags, 'unit.c', '-o', 'unit', '-lm'], { cwd, stdio: 'pipe' });
  return execFileSync(join(cwd, 'unit'), { encoding: 'utf8' }).trimEnd().split('\n');
}

export function nodesOf(unit: Unit, name?: string) {
  const nodes: Node[] = [];
  for (const declared of unit.functions) {
    if ((name ?? declared.name) !== declared.name) continue;
    if (!declared.definition) throw new Error(`${declared.name} has no body`);
    walk(declared.definition.body, (node) => void nodes.push(node));
  }
  return nodes;
}

export function unparsedIn(unit: Unit) {
  return nodesOf(unit).flatMap((node) => (node.kind === 'unparsed' ? node.description : []));
}

/** The expressions of the expression statements of a function. */
export function expressionsOf(unit: Unit, name: string): Expression[] {
  return nodesOf(unit, name).flatMap((node) => (node.kind === 'expression' ? node.expression : []));
}
