// Takes the README's picture of the report. Run it after a build, on an idle machine.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';

const root = join(import.meta.dirname, '..');
const cwd = mkdtempSync(join(tmpdir(), 'omp2cl-picture-'));
process.on('exit', () => rmSync(cwd, { recursive: true }));

const omp2cl = (...args) =>
  execFileSync(process.execPath, [join(root, 'bin/omp2cl.js'), ...args], {
    cwd,
    stdio: ['ignore', 'inherit', 'inherit'],
    env: { ...process.env, OMP_NUM_THREADS: '1' },
  });
copyFileSync(join(root, 'examples/colloid.c'), join(cwd, 'colloid.c'));
omp2cl('cc', '-O3', '-fopenmp', 'colloid.c', '-lm', '-o', 'colloid');
omp2cl('report', '--runs', '3', '--', './colloid');

const places = process.env.PATH.split(delimiter).map((folder) => join(folder, 'chromium'));
const browser = await chromium.launch({ executablePath: places.find(existsSync) });
const width = 1240;
const page = await browser.newPage({ viewport: { width, height: 1200 }, deviceScaleFactor: 1.5 });
await page.goto(pathToFileURL(join(cwd, 'omp2cl-report.html')).href);
const { y: height } = await page.locator('#constructs').boundingBox();
await page.screenshot({ path: join(root, 'docs/report.png'), clip: { x: 0, y: 0, width, height } });
await browser.close();
