// Compares both paths on the random programs of a range of seeds: node scripts/random-programs.js 1-100
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';

const [seeds = ''] = process.argv.slice(2);
if (!/^\d+-\d+$/.test(seeds)) {
  console.error('usage: node scripts/random-programs.js FIRST-LAST');
  process.exit(2);
}
const { exitCode } = await execa('vitest', ['run', 'test/random', '--reporter=verbose'], {
  cwd: fileURLToPath(new URL('..', import.meta.url)),
  env: { RANDOM_SEEDS: seeds },
  preferLocal: true,
  stdio: 'inherit',
  reject: false,
});
process.exitCode = exitCode ?? 1;
