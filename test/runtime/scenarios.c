// Drives the runtime through site.h. Each scenario checks itself and prints "ok".
#define _GNU_SOURCE
#include <dirent.h>
#include <fenv.h>
#include <omp.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "site.h"

#define CHECK(condition)                                                                           \
  ((condition) ? (void)0                                                                           \
               : (printf("line %d: %s\n", __LINE__, #condition), fflush(stdout), _exit(1)))

enum { INSTRUMENTED = OMP2CL_LOOP_INSTRUMENTED, N = 4096 };
static unsigned data[N], expected[N];
static long argument;

static void touch(const unsigned *at, long count, int flags, const char *where) {
  if (OMP2CL_RESIDENT) omp2cl_sync((long long)at, (long long)(at + count), flags, where);
}

// Runs the sweep over `data` through the runtime, and over `expected` directly.
static int both(sweep it) {
  unsigned sum = 7, expected_sum = 7;
  sweep plain = it;
  plain.out = expected + (it.out - data);
  plain.in = expected + (it.in - data);
  if (it.sum) it.sum = &sum, plain.sum = &expected_sum;
  sweep_on_host(plain);
  int answer = run_sweep(it);
  CHECK(sum == expected_sum);
  return answer;
}

static void check_all(void) {
  omp2cl_sync_all("check.c:9");
  CHECK(!memcmp(data, expected, sizeof data));
}

static int below(int limit) {
  static unsigned long long state;
  state = state * 6364136223846793005u + 2 * (unsigned long long)argument + 1;
  return (int)((state >> 33) % (unsigned)limit);
}

static void random_sweep(void) {
  int stride = below(2) ? 1 : 1 + below(3), count = 1 + below(below(2) ? 600 : 20), side = below(2);
  both((sweep){.out = data + side * N / 2 + below(N / 2 - count * stride),
               .in = data + !side * N / 2 + below(N / 2 - count),
               .sum = below(3) ? NULL : data,
               .count = count,
               .stride = stride,
               .updates = below(3) > 0,
               .flags = (below(12) ? INSTRUMENTED : 0) | (below(6) ? 0 : OMP2CL_LOOP_TRAPS),
               .trap_at = 0});
}

// Loops on overlapping ranges, mixed with host reads and writes.
static void mix(void) {
  for (int step = 0; step < 400; step++) {
    int count = 1 + below(below(2) ? 400 : 4), at = below(N - count), action = below(12);
    if (action < 7) random_sweep();
    if (action == 7 && !below(8)) check_all();
    if (action == 8 || action == 9) {
      touch(data + at, count, OMP2CL_READ, "mix.c:1");
      CHECK(!memcmp(data + at, expected + at, 4 * (size_t)count));
    }
    if (action >= 10) {
      touch(data + at, count, OMP2CL_WRITE | (action == 10 ? OMP2CL_DENSE : 0), "mix.c:2");
      for (int i = 0; i < count; i += action - 9) data[at + i] = expected[at + i] = step + i;
    }
  }
  check_all();
}

static const sweep update = {.out = data, .in = data + N / 2, .count = N / 2, .updates = 1};

static sweep with_flags(int flags) {
  sweep it = update;
  it.flags = flags;
  return it;
}

static void once(void) {
  both(update);
  check_all();
}

// The host sets one cell and reads another between loops.
static void cells(void) {
  for (unsigned step = 0; step < 10; step++) {
    touch(data + 5, 1, OMP2CL_WRITE | OMP2CL_DENSE, "cells.c:3");
    data[5] = expected[5] = step;
    both(with_flags(INSTRUMENTED));
    touch(data + 9, 1, OMP2CL_READ, "cells.c:5");
    CHECK(data[9] == expected[9]);
  }
  check_all();
}

static void overwrite(void) {
  both((sweep){.out = data, .in = data + N / 2, .count = N / 2});
  check_all();
}

static void column(void) {
  both((sweep){
      .out = data, .in = data + N / 2, .count = 500, .stride = COLUMN_STRIDE, .updates = 1});
  check_all();
}

// Between loops the host may do anything, but changes only one cell.
static void unchanged(void) {
  for (unsigned step = 0; step < 5; step++) {
    data[N - 1] = expected[N - 1] = step;
    once();
  }
}

// The second of two kernels can fail after the first has updated data that only the device has.
static void two_kernels(void) {
  sweep it = with_flags(INSTRUMENTED);
  it.sum = data;
  for (int round = 0; round < 3; round++) both(it);
  check_all();
}

// Eight arrays in turn, twice.
static void rotate(void) {
  for (int at = 0; at < 16; at++)
    both((sweep){.out = data + at % 8 * 256,
                 .in = data + N / 2,
                 .count = 250,
                 .updates = 1,
                 .flags = INSTRUMENTED});
  check_all();
}

static void trap(void) {
  sweep it = with_flags(INSTRUMENTED | OMP2CL_LOOP_TRAPS);
  it.sum = data;
  CHECK(both(it) == OMP2CL_DONE);
  it.trap_at = 100;
  CHECK(both(it) == OMP2CL_ON_HOST);
  check_all();
}

// A strided loop's range holds bytes that are not its own: here, a read-only page.
static void gaps(void) {
  long page = sysconf(_SC_PAGESIZE), words = page / 4;
  unsigned *pages =
      mmap(NULL, 3 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(pages + words, page, PROT_READ);
  run_sweep((sweep){.out = pages, .in = data, .count = 2, .stride = 2 * words, .flags = INSTRUMENTED});
  pages[1] = 99; // As another thread might, unannounced.
  omp2cl_sync_all("");
  CHECK(pages[0] == data[0] + 1 && pages[2 * words] == data[1] + 1 && pages[1] == 99);
}

static void freed(void) {
  unsigned *block = calloc(N, sizeof *block);
  run_sweep((sweep){.out = block, .in = data, .count = N, .updates = 1, .flags = INSTRUMENTED});
  if (omp2cl_open_check("freed.c:1")) omp2cl_will_free(OMP2CL_AT(block)), omp2cl_close_check();
  free(block);
  block = calloc(N, sizeof *block);
  run_sweep((sweep){.out = block, .in = data, .count = N, .updates = 1});
  CHECK(block[N - 1] == data[N - 1] + 1);
  free(block);
}

static void long_kernel(void) {
  sweep it = with_flags(OMP2CL_LOOP_REORDERS);
  it.sum = argument ? NULL : data; // Rounds take the iterations in another order.
  it.work = 1e12 * omp_get_num_procs();
  both(it);
  check_all();
}

static void wide_range(void) {
  sweep it = update;
  it.spread = 21;
  both(it);
  check_all();
}

static double seconds_on(clockid_t clock) {
  struct timespec used;
  clock_gettime(clock, &used);
  return used.tv_sec + 1e-9 * used.tv_nsec;
}

// Says how long its later loops took, which is nearly all in their kernels.
static void timed(void) {
  sweep it = update;
  both(it);
  it.spread = 14;
  it.sum = data;
  double start = seconds_on(CLOCK_MONOTONIC);
  for (int round = 0; round < 3; round++) both(it);
  fprintf(stderr, "%f", seconds_on(CLOCK_MONOTONIC) - start);
  check_all();
}

// Arrays that begin and end inside pages of any size.
static void in_heap(void) {
  unsigned *block = calloc(64 * N, sizeof *block), *out = block + 20 * N + 7;
  run_sweep((sweep){.out = out, .in = out + N, .count = N, .updates = 1});
  CHECK(out[0] == 1 && out[N - 1] == 1 && out[N] == 0);
  free(block);
}

static void *sweep_quarter(void *quarter) {
  for (int round = 0; round < 50; round++)
    both((sweep){.out = quarter,
                 .in = data + N / 2,
                 .count = N / 8,
                 .stride = 4,
                 .updates = 1,
                 .flags = INSTRUMENTED});
  omp2cl_sync_all("");
  return NULL;
}

// Four threads own interleaved words of one array.
static void threads(void) {
  pthread_t ids[4];
  for (int at = 0; at < 4; at++) pthread_create(&ids[at], NULL, sweep_quarter, data + at);
  for (int at = 0; at < 4; at++) pthread_join(ids[at], NULL);
  check_all();
}

static void forked(void) {
  both(with_flags(INSTRUMENTED));
  pid_t child = fork();
  CHECK(both(update) == (child ? OMP2CL_DONE : OMP2CL_ON_HOST));
  check_all();
  if (!child) exit(0);
  int status;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void ignore(int number) { (void)number; }

static void signals(void) {
  struct sigaction before[32], after;
  signal(SIGINT, ignore);
  for (int number = 1; number < 32; number++) sigaction(number, NULL, &before[number]);
  once();
  for (int number = 1; number < 32; number++)
    CHECK(!sigaction(number, NULL, &after) && after.sa_handler == before[number].sa_handler);
  // A signal that the program now blocks must stay pending, not go to a thread of the driver.
  sigset_t set;
  int received;
  sigemptyset(&set);
  sigaddset(&set, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &set, NULL);
  kill(getpid(), SIGTERM);
  CHECK(!sigwait(&set, &received) && received == SIGTERM);
}

static void rounding(void) {
  fesetround(FE_UPWARD);
  CHECK(both(with_flags(OMP2CL_LOOP_FLOATS)) == OMP2CL_ON_HOST);
}

static void float_traps(void) {
  if (feenableexcept(FE_INVALID | FE_DIVBYZERO) < 0) return; // Few Arm processors have any.
  CHECK(both(with_flags(OMP2CL_LOOP_FLOATS)) == OMP2CL_ON_HOST);
  CHECK(fegetexcept() == (FE_INVALID | FE_DIVBYZERO));
}

// With OMP_PROC_BIND this thread stays tied to its place, and the driver's threads cover them all.
static void bound(void) {
  once();
  DIR *tasks = opendir("/proc/self/task");
  cpu_set_t cores, covered;
  int others = 0, widest = 0;
  CPU_ZERO(&covered);
  for (struct dirent *task; (task = readdir(tasks));) {
    pid_t id = atoi(task->d_name);
    if (!id || id == getpid() || sched_getaffinity(id, sizeof cores, &cores)) continue;
    others++;
    if (CPU_COUNT(&cores) > widest) widest = CPU_COUNT(&cores);
    CPU_OR(&covered, &covered, &cores);
  }
  closedir(tasks);
  CHECK(CPU_COUNT(&covered) == omp_get_num_places());
  CHECK(others != omp_get_num_places() || widest == 1);
  CHECK(!sched_getaffinity(0, sizeof cores, &cores) && CPU_COUNT(&cores) == 1);
}

// Under OMP_WAIT_POLICY=active an idle thread spins for ever, unless the runtime puts it to sleep.
static void idle_threads(void) {
  enum { COUNT = 1 << 24 };
  static int kept;
#pragma omp threadprivate(kept)
  unsigned *block = calloc(2 * COUNT, sizeof *block);
  sweep it = {.out = block, .in = block + COUNT, .count = COUNT, .updates = 1, .work = 1};
  run_sweep(it);
  clockid_t idler;
#pragma omp parallel
  if ((kept = omp_get_thread_num()) == 1) pthread_getcpuclockid(pthread_self(), &idler);
  double idle = seconds_on(idler), all = seconds_on(CLOCK_PROCESS_CPUTIME_ID);
  it.flags = INSTRUMENTED;
  it.work = COUNT;
  for (int round = 0; round < 20; round++) run_sweep(it);
  omp2cl_sync_all("");
  CHECK(seconds_on(idler) - idle < (seconds_on(CLOCK_PROCESS_CPUTIME_ID) - all) / 6);
#pragma omp parallel
  CHECK(kept == omp_get_thread_num());
  free(block);
}

static long resident_pages(void) {
  long pages = 0;
  FILE *file = fopen("/proc/self/statm", "r");
  CHECK(file && fscanf(file, "%*d %ld", &pages) == 1);
  fclose(file);
  return pages;
}

static void many(void) {
  long before = 0;
  for (long round = 0; round < argument; round++) {
    if (round == argument / 10) before = resident_pages();
    both((sweep){.out = data + round % 1000,
                 .in = data + N / 2,
                 .count = 16,
                 .updates = 1,
                 .sum = round % 64 ? NULL : data,
                 .flags = round % 512 ? INSTRUMENTED : 0});
  }
  check_all();
  CHECK(resident_pages() - before < 128);
}

#define SCENARIO(name) {#name, name}
static const struct {
  const char *name;
  void (*run)(void);
} scenarios[] = {
    SCENARIO(mix),       SCENARIO(once),        SCENARIO(cells),   SCENARIO(overwrite),
    SCENARIO(trap),      SCENARIO(gaps),        SCENARIO(freed),   SCENARIO(long_kernel),
    SCENARIO(threads),   SCENARIO(forked),      SCENARIO(signals), SCENARIO(rounding),
    SCENARIO(many),      SCENARIO(two_kernels), SCENARIO(rotate),  SCENARIO(column),
    SCENARIO(unchanged), SCENARIO(float_traps), SCENARIO(bound),   SCENARIO(idle_threads),
    SCENARIO(in_heap),   SCENARIO(wide_range),  SCENARIO(timed)};

int main(int argc, char **argv) {
  argument = argc > 2 ? atol(argv[2]) : 0;
  for (unsigned i = 0; i < N; i++) data[i] = expected[i] = i * 2654435761u;
  for (size_t at = 0; at < sizeof scenarios / sizeof *scenarios; at++) {
    if (strcmp(argv[1], scenarios[at].name)) continue;
    scenarios[at].run();
    puts("ok");
  }
}
