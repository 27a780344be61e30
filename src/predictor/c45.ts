// Learns a decision tree by C4.5: binary tests on continuous attributes chosen by gain ratio, then
// pruning by a pessimistic estimate of errors. An example weighs what a wrong choice on it costs,
// the logarithm of its speed-up, so that near ties hardly count. One program at many sizes is not
// that many independent witnesses, so its rows together count as a few; otherwise the tree learns to
// recognise programs by their constant attributes.

import type { Attribute, Attributes } from '../cost/model/attributes.js';
import { leafFor, type Leaf, type Test, type Tree } from '../cost/model/tree.js';

export interface Example {
  /** Examples with none are independent. */
  readonly program?: string;
  readonly attributes: Attributes;
  /** The time without, over the time with. */
  readonly speedup: number;
}

interface Case {
  readonly example: Example;
  readonly wins: boolean;
  readonly weight: number;
  /** How much of an independent witness it is. */
  readonly evidence: number;
}

/** Each branch of a test holds at least this weight. A typical witness weighs 1. */
const LEAST_WEIGHT = 2;
/** The most witnesses that one program's rows count as. */
const MOST_EVIDENCE = 2;
/** C4.5's default confidence for pruning, and the normal deviate that goes with it. */
const CONFIDENCE = 0.25;
const DEVIATE = 0.6745;
/** Speed-ups that tell narrow, clear and large wins apart. */
const GRADES = [2, 5];
/** Keeps trees within what the runtime reads. */
const DEEPEST = 6;

/**
 * The tree that tells wins from losses. Its winning leaves are then divided again, by the size of the
 * win: that changes no choice, but says how much start-up cost a win can bear.
 */
export function learnTree(examples: readonly Example[], attributes: readonly Attribute[]): Tree {
  let [tree, floor] = [learnAround(1, examples, attributes, DEEPEST), 1];
  for (const grade of GRADES) {
    const [whole, least] = [tree, floor];
    tree = mapLeaves(whole, (leaf) => {
      if (leaf.speedup <= least) return leaf;
      const reaching = examples.filter((example) => leafFor(whole, example.attributes) === leaf);
      return mapLeaves(learnAround(grade, reaching, attributes, 2), ({ speedup }) => ({
        kind: 'leaf',
        speedup: Math.max(speedup, 1.01),
      }));
    });
    floor = grade;
  }
  return tree;
}

function learnAround(
  pivot: number,
  examples: readonly Example[],
  attributes: readonly Attribute[],
  depth: number,
): Tree {
  const costOf = ({ speedup }: Example): number => Math.abs(Math.log(speedup / pivot));
  const meanCost = total(examples.map(costOf)) / examples.length || 1;
  const rows = new Map<string | undefined, number>();
  for (const { program } of examples) if (program) rows.set(program, (rows.get(program) ?? 0) + 1);
  const cases = examples.map((example) => {
    const evidence = Math.min(MOST_EVIDENCE / (rows.get(example.program) ?? 1), 1);
    const weight = (evidence * costOf(example)) / meanCost;
    return { example, wins: example.speedup > pivot, weight, evidence };
  });
  return grow(cases, attributes, depth).tree;
}

/** Grows a subtree, and prunes it on the way back up. `errors` is the pessimistic estimate. */
function grow(
  cases: readonly Case[],
  attributes: readonly Attribute[],
  depth: number,
): { tree: Tree; errors: number } {
  const [wins, losses] = weightsOf(cases);
  const asLeaf = {
    tree: leafOf(cases),
    errors: pessimisticErrors(Math.min(wins, losses), wins + losses),
  };
  const test = depth > 0 && wins > 0 && losses > 0 ? bestTest(cases, attributes) : undefined;
  if (!test) return asLeaf;
  const isAbove = (each: Case): boolean => valueOf(each, test.attribute) > test.threshold;
  const atMost = grow(
    cases.filter((each) => !isAbove(each)),
    attributes,
    depth - 1,
  );
  const above = grow(cases.filter(isAbove), attributes, depth - 1);
  const errors = atMost.errors + above.errors;
  if (asLeaf.errors <= errors + 0.1) return asLeaf;
  const { attribute, threshold } = test;
  return {
    tree: { kind: 'test', attribute, threshold, atMost: atMost.tree, above: above.tree },
    errors,
  };
}

/** The geometric mean, which is on the winning side exactly when most of the weight is. */
function leafOf(cases: readonly Case[]): Leaf {
  const mean = total(cases.map(({ example }) => Math.log(example.speedup))) / cases.length || 0;
  return { kind: 'leaf', speedup: Number(Math.exp(mean).toPrecision(3)) };
}

interface Candidate extends Pick<Test, 'attribute' | 'threshold'> {
  readonly gain: number;
  readonly ratio: number;
}

/** The best gain ratio among tests of at least average gain, lest a lopsided test win on its ratio. */
function bestTest(cases: readonly Case[], attributes: readonly Attribute[]): Candidate | undefined {
  const candidates = attributes.flatMap((attribute) => bestCut(cases, attribute) ?? []);
  const average = total(candidates.map(({ gain }) => gain)) / candidates.length;
  return candidates
    .filter(({ gain }) => gain >= average - 1e-9)
    .sort((a, b) => b.ratio - a.ratio)[0];
}

function bestCut(cases: readonly Case[], attribute: Attribute): Candidate | undefined {
  const sorted = cases.toSorted((a, b) => valueOf(a, attribute) - valueOf(b, attribute));
  const [wins, losses] = weightsOf(cases);
  const whole = wins + losses;
  let [winsBelow, lossesBelow, cuts] = [0, 0, 0];
  let best: { gain: number; below: number; threshold: number } | undefined;
  for (const [index, each] of sorted.entries()) {
    if (each.wins) winsBelow += each.weight;
    else lossesBelow += each.weight;
    const next = sorted[index + 1];
    const below = winsBelow + lossesBelow;
    if (!next || valueOf(next, attribute) === valueOf(each, attribute)) continue;
    if (Math.min(below, whole - below) < LEAST_WEIGHT) continue;
    cuts++;
    const left =
      below * entropy(winsBelow, lossesBelow) +
      (whole - below) * entropy(wins - winsBelow, losses - lossesBelow);
    const gain = entropy(wins, losses) - left / whole;
    if (best && gain <= best.gain) continue;
    best = { gain, below, threshold: between(valueOf(each, attribute), valueOf(next, attribute)) };
  }
  if (!best) return undefined;
  // An attribute with many possible cuts pays for the bits that name one.
  const gain = best.gain - Math.log2(cuts) / total(cases.map(({ evidence }) => evidence));
  const ratio = gain / entropy(best.below, whole - best.below);
  return gain > 0 ? { attribute, threshold: best.threshold, gain, ratio } : undefined;
}

/** A short number near the middle of a gap. Attributes span decades, so the middle is geometric. */
function between(low: number, high: number): number {
  const middle = low > 0 ? Math.sqrt(low * high) : high / 2;
  const rounded = [2, 3, 4, 5, 6].map((digits) => Number(middle.toPrecision(digits)));
  return rounded.find((value) => value >= low && value < high) ?? low;
}

/** The upper end of the confidence interval for the errors of a leaf that saw `errors` in `weight`. */
export function pessimisticErrors(errors: number, weight: number): number {
  if (weight <= 0) return 0;
  if (errors < 1) {
    const withNone = weight * (1 - CONFIDENCE ** (1 / weight));
    return errors === 0 ? withNone : withNone + errors * (pessimisticErrors(1, weight) - withNone);
  }
  const seen = errors + 0.5;
  if (seen >= weight) return weight;
  const square = DEVIATE ** 2;
  const spread = DEVIATE * Math.sqrt(seen * (1 - seen / weight) + square / 4);
  return (weight * (seen + square / 2 + spread)) / (weight + square);
}

function mapLeaves(tree: Tree, map: (leaf: Leaf) => Tree): Tree {
  if (tree.kind === 'leaf') return map(tree);
  return { ...tree, atMost: mapLeaves(tree.atMost, map), above: mapLeaves(tree.above, map) };
}

function entropy(first: number, second: number): number {
  const bits = (part: number): number => (part > 1e-12 ? -part * Math.log2(part) : 0);
  return bits(first / (first + second)) + bits(second / (first + second));
}

function weightsOf(cases: readonly Case[]): [wins: number, losses: number] {
  const sum = (wins: boolean): number =>
    total(cases.map((each) => (each.wins === wins ? each.weight : 0)));
  return [sum(true), sum(false)];
}

function valueOf({ example }: Case, attribute: Attribute): number {
  return example.attributes[attribute] ?? 0;
}

function total(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0);
}
