// An older Node would fail later, with a stack trace that hides the cause.
if (!process.features.require_module) {
  console.error(
    `omp2cl: error: Node ${process.version} is too old; install 20.19, or 22.12 or later`,
  );
  process.exit(1);
}
