// C4.5, its scoring, and the data and the model that ship.
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BUILT_IN_MODEL } from '../../src/cost/model/built-in.js';
import { learnTree, pessimisticErrors } from '../../src/predictor/c45.js';
import { fitModel, scoreOffload } from '../../src/predictor/evaluate.js';
import { readMeasurements, type Measurements } from '../../src/predictor/measurements.js';
import { formatModel, parseModel } from '../../src/cost/model/model.js';
import { leafFor, nodeCount } from '../../src/cost/model/tree.js';
import { projectRoot } from '../support/index.js';

const range = (count: number) => Array.from({ length: count }, (_, index) => index);
const example = (work: number, f4: number, speedup: number) => ({
  attributes: { work, f4 },
  speedup,
});
const learn = (examples: ReturnType<typeof example>[]) => learnTree(examples, ['work', 'f4']);

describe('C4.5', () => {
  test('finds a rule over two attributes', () => {
    const examples = range(100).map((at) =>
      example(at % 10, Math.floor(at / 10), at % 10 > 3 && at >= 60 ? 4 : 0.25),
    );
    const tree = learn(examples);
    expect(nodeCount(tree)).toBe(5);
    for (const { attributes, speedup } of examples)
      expect(leafFor(tree, attributes).speedup).toBe(speedup);
  });

  test('does not learn scattered noise', () => {
    expect(learn(range(100).map((at) => example(at, 0, at % 13 === 5 ? 1.5 : 0.66))).kind).toBe(
      'leaf',
    );
  });

  test('lets one costly case outweigh many near ties', () => {
    const tree = learn([example(1, 1, 30), ...range(9).map(() => example(1, 1, 0.95))]);
    expect(leafFor(tree, {}).speedup).toBeGreaterThan(1);
  });

  test('tells clear wins from narrow ones', () => {
    const tree = learn(range(90).map((at) => example(at, 0, [0.5, 1.25, 8][Math.floor(at / 30)])));
    expect([10, 40, 80].map((work) => leafFor(tree, { work }).speedup)).toEqual([0.5, 1.25, 8]);
  });

  test('bounds errors as the binomial distribution does', () => {
    // The rates p at which so few errors have probability 0.25.
    expect(pessimisticErrors(0, 6) / 6).toBeCloseTo(0.206, 3);
    expect(pessimisticErrors(1, 16) / 16).toBeCloseTo(0.16, 1);
  });

  test('gives trees that survive the model file', () => {
    const positive = fc.double({ min: 1e-9, max: 1e18, noNaN: true });
    const examples = fc.array(
      fc.tuple(positive, positive, fc.double({ min: 1e-3, max: 1e3, noNaN: true })),
      { minLength: 1, maxLength: 80, size: 'max' },
    );
    fc.assert(
      fc.property(examples, (rows) => {
        const model = {
          kind: 'gpu',
          device: 'a b',
          offload: learn(rows.map((row) => example(...row))),
        } as const;
        expect(parseModel(formatModel(model), 'model')).toEqual(model);
      }),
      { seed: 1, numRuns: 60 },
    );
  });
});

test('scores never let a program vouch for itself', () => {
  const rows = (program: string, work: number, speedup: number) =>
    range(9).map(() => ({
      program,
      work,
      openmp_seconds: speedup,
      device_seconds: 1,
      estimate: speedup,
    }));
  const data = {
    offload: [...rows('loses', 1, 0.25), ...rows('wins', 9, 4)],
  } as unknown as Measurements;
  expect(scoreOffload(data).map(({ ofOracle }) => Number(ofOracle.toFixed(6)))).toEqual([
    0.25, 0.25, 1, 0.5, 0.5,
  ]);
});

test('the built-in model is the one that the shipped data gives', () => {
  const data = readMeasurements(join(projectRoot, 'training-data')) as Measurements;
  expect(new Set(data.offload.map(({ program }) => program)).size).toBeGreaterThanOrEqual(40);
  expect(formatModel(fitModel(data))).toBe(BUILT_IN_MODEL);
});
