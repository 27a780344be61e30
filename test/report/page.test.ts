// `omp2cl report` from the command line to the page, in headless Chromium.
import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { chromium, type Browser, type BrowserContextOptions } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { reportPage } from '../../src/run-report/page/page.js';
import type { RunReport } from '../../src/run-report/run-report.js';
import { findProgram } from '../../src/toolchain/compiler.js';
import { workspace } from '../toolchain/workspace.js';

const FILE = `"><img src=x onerror=alert(1)>'&amp;$&\`é.c`;
const MARKUP = '</span></pre></script><script>alert(2)</script><!-- &lt; <b>';
const SOURCE = `#include <stdio.h>
#include <math.h>
#include <unistd.h>
static float a[100000];
static void never(void) {
#pragma omp parallel for
  for (int i = 0; i < 2; i++) usleep(1);
}
int main(int argc, char **argv) {
  if (argc > 2) never();
  if (getchar() != 'x') return fputs("no input\\n", stderr), 4;
#pragma omp parallel for
  for (int i = 0; i < 100000; i++) a[i] = expf(a[i]); /* ${MARKUP} */
#pragma omp parallel for
  for (int i = 0; i < 2; i++)
    usleep(sizeof "${MARKUP}" + 100000); /* \u202e\u001b[2J */
}
`;

const { attempt, quietly, path } = workspace({ [FILE]: SOURCE }, { OMP2CL_OFFLOAD: 'native' });
let browser: Browser;
let result: RunReport;

beforeAll(async () => {
  await quietly(['omp2cl', 'cc', '-w', '-O1', '-fopenmp', FILE, '-lm']);
  const command = ['omp2cl', 'report', '--json', '--runs', '2', '--', 'env', './a.out', MARKUP];
  const { status, stdout, stderr } = await attempt(command, {}, 'x');
  expect(status, stderr).toBe(0);
  result = JSON.parse(stdout);
  browser = await chromium.launch({
    executablePath: findProgram('chromium') ?? findProgram('chromium-browser'),
    args: ['--disable-gpu', '--disable-quic'],
  });
});
afterAll(() => browser?.close());

/** `incidents` gathers all that a page should never do. */
async function open(name = 'omp2cl-report.html', options: BrowserContextOptions = {}) {
  const page = await browser.newPage({ offline: true, ...options });
  const [address, incidents] = [pathToFileURL(path(name)).href, [] as string[]];
  page.on('request', (request) => request.url() !== address && incidents.push(request.url()));
  page.on('dialog', (dialog) => (incidents.push(dialog.message()), dialog.dismiss()));
  page.on('console', (message) => incidents.push(message.text()));
  page.on('pageerror', (error) => incidents.push(error.message));
  await page.goto(address);
  return { page, incidents };
}

test('both paths ran, with the same input, and the blocking call leads the advice', () => {
  expect(result).toMatchObject({ version: 1, mode: 'native', automatic: { runs: { length: 2 } } });
  expect(result.constructs.toSorted((a, b) => a.line - b.line)).toMatchObject([
    { line: 6, function: 'never', ranAs: 'unreached' },
    { line: 12, ranAs: 'native', record: { nativeRuns: 1 } },
    { line: 14, ranAs: 'untranslated', runs: 1 },
  ]);
  const blocked = result.advice.find(({ kind }) => kind === 'blocked');
  expect(blocked).toMatchObject({ at: { file: FILE, line: 16 }, constructs: [`${FILE}:14`] });
  expect(blocked?.seconds).toBeGreaterThanOrEqual(0.1);
});

test('names and source stay text, and nothing is fetched', async () => {
  const { page, incidents } = await open();
  await page.evaluate(`for (const it of document.querySelectorAll('.construct')) it.open = true`);
  const native = page.locator('.construct:has(.tag.native)');
  await native.locator('.kernel[open] .keyword').first().waitFor();
  expect(await page.locator('img, pre b, script').count()).toBe(1);
  expect(await page.locator('.command code').textContent()).toContain(MARKUP);
  expect(await native.locator('.label').getAttribute('title')).toBe(FILE);
  expect(await native.getByLabel('Source').textContent()).toContain(`/* ${MARKUP} */`);
  expect(await page.locator('.marked').last().textContent()).not.toMatch(/\u202e/);
  expect(await page.locator('.advice').textContent()).toContain('\ufffd\ufffd[2J');
  expect(await native.locator('.kernel[open] summary').textContent()).toMatch(
    /native.*ran 1 time/s,
  );
  const boxes = await Promise.all(
    (await native.locator('.panes > div').all()).map((it) => it.boundingBox()),
  );
  expect(boxes.map((box) => box?.y)).toEqual([boxes[0]?.y, boxes[0]?.y]);
  expect(incidents).toEqual([]);
});

test('the keyboard leads from the chart to a loop and its kernels', async () => {
  const { page } = await open();
  const press = async (...keys: string[]) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const native = page.locator('.construct:has(.tag.native)');
  const link = page.locator(`.chart a[href="#${await native.getAttribute('id')}"]:focus`);
  for (let tabs = 0; tabs < 3 && !(await link.count()); tabs++) await press('Tab');
  await press('Enter');
  await native.locator('> summary:focus').waitFor();
  expect(await native.getAttribute('open')).toBe('');
  // Past the source, the first kernel and its text.
  await press('Tab', 'Tab', 'Tab', 'Tab', 'Enter');
  expect(await native.locator('.kernel[open] summary:focus').textContent()).toContain('OpenCL');
});

/** The least contrast of any shown text with what lies behind it, by WCAG's formula. */
function leastContrast() {
  const luminance = (colour: string) =>
    (colour.match(/[\d.]+/g) ?? [])
      .slice(0, 3)
      .map((part) => ((Number(part) / 255 + 0.055) / 1.055) ** 2.4)
      .reduce((sum, part, at) => sum + part * [0.2126, 0.7152, 0.0722][at]!, 0.05);
  const behind = (element: Element): string => {
    const { backgroundColor } = getComputedStyle(element);
    return backgroundColor.startsWith('rgba') ? behind(element.parentElement!) : backgroundColor;
  };
  const ratios = [...document.body.querySelectorAll('*')].map((element) => {
    const ratio = luminance(getComputedStyle(element).color) / luminance(behind(element));
    return element.textContent.trim() ? Math.max(ratio, 1 / ratio) : Infinity;
  });
  return { contrast: Math.min(...ratios), isDark: luminance(behind(document.body)) < 0.2 };
}

test.each(['light', 'dark'] as const)(
  'it fits a telephone and is legible, in %s mode',
  async (colorScheme) => {
    const { page } = await open(undefined, { colorScheme, viewport: { width: 320, height: 640 } });
    await page.evaluate(`for (const it of document.querySelectorAll('.construct')) it.open = true`);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320);
    const { contrast, isDark } = await page.evaluate(leastContrast);
    expect(isDark).toBe(colorScheme === 'dark');
    expect(contrast).toBeGreaterThanOrEqual(4.5);
  },
);

test('of 500 loops, only what is open is laid out or coloured, and the filter finds one', async () => {
  const native = result.constructs.find(({ ranAs }) => ranAs === 'native')!;
  const constructs = Array.from({ length: 500 }, (_, at) => ({ ...native, function: `f${at}x` }));
  writeFileSync(path('many.html'), reportPage({ ...result, constructs }));
  const { page, incidents } = await open('many.html');
  const counts = `[[...document.querySelectorAll('pre')].filter((it) => it.checkVisibility()).length,
    document.querySelectorAll('pre:has(.keyword)').length, document.querySelectorAll('.chart li').length]`;
  expect(await page.evaluate(counts)).toEqual([2, 2, expect.toSatisfy((bars) => bars < 10)]);
  await page.fill('#filter', 'F499x native');
  expect(await page.textContent('#count')).toBe('1 of 500');
  expect(await page.locator('.construct:not([hidden])').getAttribute('id')).toBe('construct-500');
  await page.click('#construct-500 > summary');
  await page.waitForSelector('#construct-500 .keyword');
  expect(await page.textContent('#construct-500 pre')).toContain(MARKUP);
  await page.click('.chart a');
  await page.waitForSelector('#construct-1 > summary:focus');
  expect(incidents).toEqual([]);
});

test('it is whole with scripts turned off', async () => {
  const constructs = Array.from({ length: 41 }, () =>
    result.constructs.find((it) => it.line === 14)!,
  );
  writeFileSync(path('plain.html'), reportPage({ ...result, constructs }));
  const { page } = await open('plain.html', { javaScriptEnabled: false });
  await page.click('#construct-41 > summary');
  expect(await page.innerText('#construct-41 pre')).toContain(MARKUP);
  expect(await page.isVisible('#filter')).toBe(false);
});

test.each([
  ['-- ./a.out', /ended with status 4:\nno input\n$/],
  ['-- true', /true recorded nothing/],
  ['-o a.out -- ./a.out', /cannot write a\.out: it is one of the inputs/],
  ['-o a.out/page.html -- ./a.out', /a\.out is not a directory/],
])('omp2cl report %s is a clear error', async (words, message) => {
  const { status, stderr } = await attempt(`omp2cl report ${words}`);
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
});
