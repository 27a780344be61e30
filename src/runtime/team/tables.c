#include "core/host_memory.h"
#include "team/tables.h"

#include <omp.h>

static const char TABLES_PLACE[] = "the variables of a team's threads";

typedef struct {
  long long bytes; /* For one thread. */
  omp2cl_broadcast broadcast;
  char *data, *original;
  long long *owners; /* Each thread's address. Null for a blank table. */
} gathered_table;

struct omp2cl_tables {
  int count, threads;
  gathered_table each[];
};

static void sync_bytes(long long address, long long bytes, int flags) {
  omp2cl_sync(address, address + bytes, flags, TABLES_PLACE);
}

/* The region is the one that the loop would have opened, so it meets the same threads. */
static void locate_threadprivates(const omp2cl_loop *loop, omp2cl_tables *tables) {
#pragma omp parallel num_threads(tables->threads)
  {
    int thread = omp_get_thread_num();
    /* OMP_DYNAMIC lets it have fewer. */
    if (!thread) tables->threads = omp_get_num_threads();
    for (int at = 0; at < tables->count; at++)
      if (loop->tables[at].locate) tables->each[at].owners[thread] = loop->tables[at].locate();
  }
}

static void find_owners(const omp2cl_loop *loop, const omp2cl_value *v,
                        const omp2cl_rendezvous *rendezvous, omp2cl_tables *tables) {
  bool opens_region = false;
  for (int at = 0; at < tables->count; at++) {
    const omp2cl_table *table = &loop->tables[at];
    if (table->own < 0) continue;
    long long *owners = omp2cl_allocate((size_t)tables->threads, sizeof *owners);
    tables->each[at].owners = owners;
    owners[0] = v[table->own].i;
    for (int thread = 1; rendezvous && thread < tables->threads; thread++)
      owners[thread] = omp2cl_values_of(rendezvous, thread)[table->own].i;
    opens_region |= table->locate && tables->threads > 1;
  }
  if (opens_region) locate_threadprivates(loop, tables);
}

static void copy_from_first(const gathered_table *table, int threads) {
  for (int thread = 1; thread < threads; thread++)
    memcpy(pointer_to(table->owners[thread]), pointer_to(table->owners[0]), (size_t)table->bytes);
}

static void fill_table(gathered_table *table, int threads) {
  size_t bytes = (size_t)table->bytes;
  table->data = omp2cl_allocate((size_t)threads, bytes + 1);
  if (!table->owners) return;
  for (int thread = 0; thread < threads; thread++)
    memcpy(table->data + (size_t)thread * bytes, pointer_to(table->owners[thread]), bytes);
  table->original = omp2cl_allocate((size_t)threads, bytes + 1);
  memcpy(table->original, table->data, (size_t)threads * bytes);
}

omp2cl_tables *omp2cl_gather_tables(const omp2cl_loop *loop, omp2cl_value *v,
                                    const omp2cl_rendezvous *rendezvous) {
  int count = loop->table_count;
  if (!count) return NULL;
  omp2cl_tables *tables =
      omp2cl_allocate(1, sizeof *tables + (size_t)count * sizeof(gathered_table));
  tables->count = count;
  tables->threads = omp2cl_threads_of(loop, v);
  find_owners(loop, v, rendezvous, tables);
  int threads = tables->threads;
  v[loop->team_size].i = threads;
  for (int at = 0; at < count; at++) {
    gathered_table *table = &tables->each[at];
    table->bytes = v[loop->tables[at].bytes].i;
    for (int thread = 0; table->owners && thread < threads; thread++)
      sync_bytes(table->owners[thread], table->bytes, OMP2CL_READ | OMP2CL_WRITE);
    table->broadcast = loop->tables[at].broadcast;
    if (table->broadcast == OMP2CL_BEFORE && table->owners) copy_from_first(table, threads);
  }
  for (int at = 0; at < count; at++) {
    if (loop->tables[at].broadcast) continue;
    gathered_table *table = &tables->each[at];
    fill_table(table, threads);
    long long address = v[loop->tables[at].slot].i = (long long)(uintptr_t)table->data;
    /* A range that was only a bound may have taken these bytes in while they were free. */
    sync_bytes(address, threads * table->bytes, OMP2CL_WRITE | OMP2CL_DENSE);
  }
  return tables;
}

static void bring_home(const gathered_table *table, int threads) {
  if (table->data)
    sync_bytes((long long)(uintptr_t)table->data, threads * table->bytes,
               OMP2CL_READ | OMP2CL_WRITE);
}

void omp2cl_scatter_tables(const omp2cl_tables *tables) {
  for (int at = 0; tables && at < tables->count; at++) {
    const gathered_table *table = &tables->each[at];
    if (table->broadcast == OMP2CL_AFTER && table->owners) copy_from_first(table, tables->threads);
    if (!table->original) continue;
    bring_home(table, tables->threads);
    size_t bytes = (size_t)table->bytes;
    for (int thread = 0; thread < tables->threads; thread++) {
      size_t start = (size_t)thread * bytes;
      if (!memcmp(table->data + start, table->original + start, bytes)) continue;
      sync_bytes(table->owners[thread], table->bytes, OMP2CL_READ | OMP2CL_WRITE);
      /* A variable may be constant, or have bytes that something else changes. */
      omp2cl_range own = {table->owners[thread], table->owners[thread] + table->bytes};
      omp2cl_store_changes(own, table->data + start, table->original + start);
    }
  }
}

void omp2cl_free_tables(omp2cl_tables *tables) {
  for (int at = 0; tables && at < tables->count; at++) {
    bring_home(&tables->each[at], tables->threads);
    free(tables->each[at].data);
    free(tables->each[at].original);
    free(tables->each[at].owners);
  }
  free(tables);
}
