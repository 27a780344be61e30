// Starts a bundle from dist/. A build does so once for each file, so this is CommonJS, which Node
// starts faster, and V8's compiled code for the large bundles is kept in the user's cache.
require('./check-node.js');
const fs = require('node:fs');
const { createRequire } = require('node:module');
const { dirname, isAbsolute, join } = require('node:path');
const { Script } = require('node:vm');

/** Named after all that V8 does not check for itself, and after the command, which decides what is compiled. */
function cachePath(bundle, command) {
  const { XDG_CACHE_HOME = '', HOME = '' } = process.env;
  const base = isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : join(HOME, '.cache');
  const { ino, size, ctimeMs } = fs.statSync(bundle);
  const name = [command, process.version, process.arch, ino, size, ctimeMs].join('-');
  return isAbsolute(base) ? join(base, 'omp2cl', 'code', name) : undefined;
}

/** Node's own `recursive` never returns where the system refuses with ENOENT, as under /proc. */
function makeFolder(path) {
  if (fs.existsSync(path)) return;
  makeFolder(dirname(path));
  fs.mkdirSync(path, 0o700);
}

/** At exit, so that it holds every function that this run compiled. */
function save(script, path) {
  const partial = `${path}.${process.pid}`;
  try {
    const folder = dirname(path);
    makeFolder(folder);
    const older = fs.readdirSync(folder).map((name) => join(folder, name));
    if (older.length >= 32) older.forEach((it) => fs.rmSync(it, { force: true }));
    const data = script.createCachedData();
    try {
      fs.writeFileSync(partial, Buffer.concat([digest(data), data]));
      fs.renameSync(partial, path);
    } finally {
      fs.rmSync(partial, { force: true });
    }
  } catch {
    // Only time is lost.
  }
}

const digest = (data) => require('node:crypto').createHash('sha1').update(data).digest();

/** V8 trusts cached code blindly, so damage has to be noticed here. */
function restore(path) {
  try {
    const file = fs.readFileSync(path);
    const data = file.subarray(20);
    return digest(data).equals(file.subarray(0, 20)) ? data : undefined;
  } catch {
    return undefined;
  }
}

/** A run is too short to repay inlining, which takes a quarter of its processor time. */
function spareOptimiser() {
  // A later V8 would complain on stderr if it had dropped the flag.
  if (parseInt(process.versions.v8) <= 13)
    require('node:v8').setFlagsFromString('--no-turbo-inlining');
}

/** With a `command`, compiled code is kept under that name. */
function load(name, command) {
  const filename = join(__dirname, '..', 'dist', name);
  const path = command && cachePath(filename, command);
  const cachedData = path && restore(path);
  if (command) spareOptimiser();
  const source = `(function (module, require, __filename) {${fs.readFileSync(filename, 'utf8')}\n})`;
  const script = new Script(source, { filename, cachedData });
  if (path && (!cachedData || script.cachedDataRejected))
    process.on('exit', () => save(script, path));
  const nearby = createRequire(filename);
  const module = {};
  let translator;
  const loadImport = (id) =>
    id === './translator.cjs' ? (translator ??= load(id, 'cc')) : nearby(id);
  script.runInThisContext()(module, loadImport, filename);
  return module.exports;
}

module.exports = (args) => {
  const [command = ''] = args;
  if (command === 'cc') return load('cc.cjs').main(args.slice(1));
  return load('cli.cjs', /^[a-z]{1,16}$/.test(command) ? command : undefined).main(args);
};
