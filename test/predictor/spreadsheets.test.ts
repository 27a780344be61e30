// Measurements as spreadsheets save them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { readMeasurements, writeMeasurements } from '../../src/predictor/measurements.js';
import { projectRoot, scratch } from '../support/index.js';

const lines = readFileSync(join(projectRoot, 'training-data/offload.csv'), 'utf8').split('\n');
const TEXT = `${lines.slice(0, 8).join('\n')}\n`;
const read = (text: string | Uint8Array) => readMeasurements(scratch({ 'offload.csv': text }));
const expected = read(TEXT);
const german = TEXT.replaceAll(',', ';').replace(/(\d)\.(\d)/g, '$1,$2');
const withRemarks = TEXT.replace(/^(program,.*)$/m, '#,$1,Remark').replace(
  /^(.*@.*)$/gm,
  '1,$1,"slow, ""cold"""',
);

function warnings() {
  const spy = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  return () => spy.mock.calls.join('');
}
afterEach(() => vi.restoreAllMocks());

test.each([
  ['semicolons and decimal commas', german],
  [
    'grouped digits',
    german.replace(/;(\d+)(\d{3});/g, ';$1.$2;').replace(/(\d)(\d{3}\.)/g, '$1.$2'),
  ],
  ['tabs in UTF-16', Buffer.from(`\uFEFF${TEXT.replaceAll(',', '\t')}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(TEXT, 'utf16le').swap16()],
  ['a BOM, a title and CRLF', `\uFEFFsep=;\nMy runs;;\n${german}`.replaceAll('\n', '\r\n')],
  ['other capitals', TEXT.replace(/^program.*/m, (it) => it.toUpperCase().replaceAll('_', ' '))],
  ['further columns', withRemarks],
])('with %s, the rows are the same', (_, saved) => {
  expect(expected?.offload).toHaveLength(3);
  expect(read(saved)).toEqual(expected);
});

test.each(['Total', 'Grand Total', '合計', ''])(
  'a row of sums called "%s" is left out',
  (label) => {
    const said = warnings();
    const rows = lines.slice(5, 8).map((line) => line.split(',').slice(1).map(Number));
    const sums = rows[0]?.map((_, at) => rows.reduce((sum, row) => sum + (row[at] ?? 0), 0));
    expect(read(`${TEXT}${label},${sums?.join()}\n`)).toEqual(expected);
    expect(said()).toMatch(/offload\.csv:9: this row is a total/);
  },
);

test('a program that the user named stays', () => {
  const own = lines[5]?.replace(/^[^,]*/, 'my solver');
  expect(read(`${TEXT}${own}\n`)?.offload.at(-1)?.program).toBe('my solver');
});

test.each([
  [TEXT.replace(/(\d)\.(\d)/g, '$1,$2'), /:6: this row has \d+ cells, not 19/],
  [TEXT.replace(',estimate', ',guess'), /:5: these columns are missing: estimate/],
  [`${lines.slice(0, 5).join('\n')}\np,1,"1,234"${',1'.repeat(16)}`, /:6: .* reads two ways/],
])('what cannot be read for sure is refused, case %#', (saved, message) => {
  expect(() => read(saved)).toThrow(message);
});

test("writing keeps the user's edited file", () => {
  const said = warnings();
  const folder = scratch({ 'offload.csv': withRemarks });
  for (let round = 0; round < 2 && expected; round++) writeMeasurements(folder, expected);
  expect(readFileSync(join(folder, 'offload.csv'), 'utf8')).toBe(TEXT);
  expect(readFileSync(join(folder, 'offload.edited.csv'), 'utf8')).toBe(withRemarks);
  expect(said().match(/yours is kept/g)).toHaveLength(1);
});
