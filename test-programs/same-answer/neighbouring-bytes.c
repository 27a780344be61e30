// A loop is undone while another thread counts in the gaps of its range, which also holds a page
// that cannot be written.
// expect: fallback
#include <pthread.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

enum { N = 40000 };
static struct {
  int total, count;
} cells[N];
static int length[N], stop;
static long counted;

static void *count(void *nothing) {
  while (!__atomic_load_n(&stop, __ATOMIC_RELAXED)) {
    for (int i = 0; i < N; i += 500) (*(volatile int *)&cells[i].count)++, counted++;
    usleep(20);
  }
  return nothing;
}

int main(void) {
  long page = sysconf(_SC_PAGESIZE), words = page / 4, sum = 0, kept = 0;
  int *pages = mmap(0, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (int i = 0; i < words; i++) pages[i] = i + 1;
  mprotect(pages + words, page, PROT_READ);
  for (int i = 0; i < N; i++) length[i] = 2 + i % 5;
  pthread_t counter;
  pthread_create(&counter, NULL, count, NULL);
  for (int step = 0; step < 12; step++) {
    length[77] = step % 2 ? 6000 : 3; // More scratch than a kernel gets.
#pragma omp parallel for
    for (int i = 0; i < N; i++) {
      double work[length[i]];
      for (int k = 0; k < length[i]; k++) work[k] = k + step;
      cells[i].total += (int)work[length[i] / 2];
    }
#pragma omp parallel for
    for (int i = 0; i < 2 * words; i++)
      if (pages[i] > 0) pages[i] += step;
  }
  __atomic_store_n(&stop, 1, __ATOMIC_RELAXED);
  pthread_join(counter, NULL);
  for (int i = 0; i < N; i++) sum += cells[i].total, kept += cells[i].count;
  printf("%ld %d, %ld counts lost\n", sum, pages[words - 1], counted - kept);
}
