// A rank exchanges halos with itself, through a real MPI library.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute, omp2cl, run, scratch } from '../support/index.js';

const EXCHANGE = `#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
enum { N = 200 };
static void relax(double *to, const double *from) {
#pragma omp parallel for
  for (int i = N; i < N * (N - 1); i++) to[i] = (from[i - N] + from[i + N] + from[i]) / 4 + i % 5;
}
int main(void) {
  double *u = calloc(N * N, sizeof *u), *v = calloc(N * N, sizeof *v), sum = 0, part;
  MPI_Datatype column;
  MPI_Request requests[2];
  MPI_Init(NULL, NULL);
  MPI_Type_vector(N, 1, N, MPI_DOUBLE, &column);
  MPI_Type_commit(&column);
  for (int t = 0; t < 20; t++) {
    MPI_Irecv(u, N, MPI_DOUBLE, 0, 0, MPI_COMM_WORLD, &requests[0]);
    relax(u, v);
    MPI_Isend(u + N * (N - 2), N, MPI_DOUBLE, 0, 0, MPI_COMM_WORLD, &requests[1]);
    MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
    MPI_Sendrecv(u + 2, 1, column, 0, 1, u + N - 1, 1, column, 0, 1, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    relax(v, u);
    MPI_Allreduce(v + N + t, &part, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    sum += part;
  }
  for (int i = 0; i < N * N; i++) sum += v[i] * (i % 3);
  printf("%.6f\\n", sum);
  return MPI_Finalize();
}`;

test('a halo exchange moves only its rows and columns', async () => {
  const cwd = scratch({ 'main.c': EXCHANGE });
  const shown = await execute('mpicc', ['-show'], { cwd });
  const flags = shown.stdout.trim().split(/\s+/).slice(1);
  const built = await omp2cl(['cc', '-fopenmp', 'main.c', ...flags], { cwd });
  expect(built).toMatchObject({ status: 0, stderr: '' });
  const env = { OMPI_MCA_ess_singleton_isolated: '1', OMPI_MCA_btl: 'self', OMPI_MCA_pml: 'ob1' };
  const host = await run(join(cwd, 'a.out'), { offload: 'never', env });
  const device = await run(join(cwd, 'a.out'), { discrete: true, env });
  expect(host.status, host.stderr).toBe(0);
  expect(device.stdout).toBe(host.stdout);
  expect(device.launches).toBe(40);
  expect(device.moved).toBeLessThan(1_300_000);
});
