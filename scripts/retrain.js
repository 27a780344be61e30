// Measures the shipped training data again, then rewrites the built-in model and the figures in
// docs/predictor.md. Run it on a quiet machine. With --keep it fits the data that is there.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const node = (...args) =>
  execFileSync(process.execPath, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
const keep = process.argv.includes('--keep');
const scratch = mkdtempSync(join(tmpdir(), 'omp2cl-retrain-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));

node('scripts/build.js');
const model = join(scratch, 'model');
const data = keep ? ['--data', 'training-data', '--budget', '0'] : ['--data', scratch];
const report = node('bin/omp2cl.js', 'train', '-o', model, ...data).replace(/\n+Wrote .*\n$/, '');
for (const file of keep ? [] : ['offload.csv', 'reorder.csv']) {
  copyFileSync(join(scratch, file), join('training-data', file));
}

const rewrite = (path, pattern, text) =>
  writeFileSync(
    path,
    readFileSync(path, 'utf8').replace(pattern, () => text),
  );
const literal = readFileSync(model, 'utf8').replace(/[`$\\]/g, '\\$&');
rewrite('src/cost/model/built-in.ts', /(?<=BUILT_IN_MODEL = `)[^]*(?=`;)/, literal);
rewrite('docs/predictor.md', /(?<=<!-- retrain -->\s+```text\n)[^]*?(?=\n```)/, report);
node('scripts/build.js');
console.log(report);
