// The model file: trees for one kind of device, as text that the runtime reads too (model.c).
//
//   omp2cl-model 1
//   kind cpu
//   device any text
//   offload
//     if work <= 2.5e+6
//       speedup 0.4
//     else
//       speedup 3.1
//   reorder              (optional)
//     speedup 0.7
//   end

import { ARRAY_ATTRIBUTES, LOOP_ATTRIBUTES, type Attribute } from './attributes.js';
import type { Tree } from './tree.js';

export type DeviceKind = 'cpu' | 'gpu';

export interface Model {
  readonly kind: DeviceKind;
  readonly device: string;
  readonly offload: Tree;
  readonly reorder?: Tree | undefined;
}

/** The text is no model that this version can use. The message names the file. */
export class ModelError extends Error {}

const VERSION = 1;
const DEEPEST = 64;
const MOST_NODES = 1024;

export function formatNumber(value: number): string {
  return value >= 1e5 ? value.toExponential() : String(value);
}

export function formatTree(tree: Tree, indent = '  '): string[] {
  if (tree.kind === 'leaf') return [`${indent}speedup ${formatNumber(tree.speedup)}`];
  return [
    `${indent}if ${tree.attribute} <= ${formatNumber(tree.threshold)}`,
    ...formatTree(tree.atMost, `${indent}  `),
    `${indent}else`,
    ...formatTree(tree.above, `${indent}  `),
  ];
}

export function formatModel({ kind, device, offload, reorder }: Model): string {
  const head = [`omp2cl-model ${VERSION}`, `kind ${kind}`, `device ${device.replace(/\s+/g, ' ')}`];
  const second = reorder ? ['reorder', ...formatTree(reorder)] : [];
  return [...head, 'offload', ...formatTree(offload), ...second, 'end', ''].join('\n');
}

export function parseModel(text: string, path: string): Model {
  const lines = text.replace(/^\uFEFF/, '').split(/\r\n?|\n/);
  const words = lines.flatMap((content, index) =>
    (content.match(/\S+/g) ?? []).map((word) => ({ word, line: index + 1 })),
  );
  let [at, nodes] = [0, 0];
  const damaged = (): never => {
    throw new ModelError(`${path}:${words[at]?.line ?? lines.length}: the model is damaged`);
  };
  const take = <Word extends string>(...choices: readonly Word[]): Word | undefined => {
    const found = choices.find((choice) => choice === words[at]?.word);
    if (found) at++;
    return found;
  };
  const need = <Word extends string>(...choices: readonly Word[]): Word =>
    take(...choices) ?? damaged();
  const number = (): number =>
    /^\d+(\.\d*)?(e[-+]?\d\d?)?$/.test(words[at]?.word ?? '')
      ? Number(words[at++]?.word)
      : damaged();

  function tree(attributes: readonly Attribute[], depth = 0): Tree {
    nodes = depth === 0 ? 1 : nodes + 1;
    if (depth > DEEPEST || nodes > MOST_NODES) damaged();
    if (need('speedup', 'if') === 'speedup')
      return { kind: 'leaf', speedup: number() || damaged() };
    const attribute = need(...attributes);
    need('<=');
    const threshold = number();
    const atMost = tree(attributes, depth + 1);
    need('else');
    return { kind: 'test', attribute, threshold, atMost, above: tree(attributes, depth + 1) };
  }

  if (text.slice(0, 4).includes('\0'))
    throw new ModelError(`${path}: it is saved as UTF-16 or is not text`);
  if (!take('omp2cl-model')) throw new ModelError(`${path}: not a model file`);
  const version = number() || damaged();
  if (version > VERSION)
    throw new ModelError(`${path}: format ${version} is newer than this omp2cl reads`);
  need('kind');
  const kind = need('cpu', 'gpu');
  need('device');
  const name: string[] = [];
  while (words[at] && words[at]?.line === words[at - 1]?.line) name.push(words[at++]?.word ?? '');
  need('offload');
  const offload = tree(LOOP_ATTRIBUTES);
  const reorder = take('reorder') && tree(ARRAY_ATTRIBUTES);
  need('end');
  if (at < words.length) damaged();
  return { kind, device: name.join(' '), offload, reorder };
}
