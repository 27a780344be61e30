/* Reads the static variables of the executable from its symbol table, on first need. A stripped
 * program has none, and neither has one that is not in ELF format. */
#include "objects/objects.h"

#if defined(__linux__) && defined(__LP64__)
#include <fcntl.h>
#include <link.h>

static omp2cl_range executable_span;
static long long executable_bias;
static omp2cl_range *static_variables; /* Sorted. They may touch, but do not overlap. */
static size_t static_variable_count;

/* The first module is the executable. */
static int note_executable(struct dl_phdr_info *module, size_t size, void *nothing) {
  executable_bias = (long long)module->dlpi_addr;
  for (int at = 0; at < module->dlpi_phnum; at++) {
    const Elf64_Phdr *segment = &module->dlpi_phdr[at];
    if (segment->p_type != PT_LOAD) continue;
    long long low = executable_bias + (long long)segment->p_vaddr;
    if (!executable_span.high) executable_span.low = low;
    executable_span.high = low + (long long)segment->p_memsz;
  }
  return (void)size, (void)nothing, 1;
}

static void find_executable(void) { dl_iterate_phdr(note_executable, NULL); }

/* From malloc, or null. */
static void *part_of_file(int file, uint64_t offset, size_t size) {
  void *bytes = malloc(size + 1);
  if (bytes && pread(file, bytes, size, (off_t)offset) == (ssize_t)size) return bytes;
  free(bytes);
  return NULL;
}

static int compare_variables(const void *a, const void *b) {
  const omp2cl_range *left = a, *right = b;
  return (left->low > right->low) - (left->low < right->low);
}

static void keep_variables(const Elf64_Sym *symbols, size_t symbol_count) {
  omp2cl_range *found = omp2cl_allocate(symbol_count + 1, sizeof *found);
  size_t count = 0, kept = 0;
  for (const Elf64_Sym *symbol = symbols; symbol < symbols + symbol_count; symbol++) {
    long long low = executable_bias + (long long)symbol->st_value;
    if (ELF64_ST_TYPE(symbol->st_info) == STT_OBJECT && symbol->st_size && symbol->st_shndx)
      found[count++] = (omp2cl_range){low, low + (long long)symbol->st_size};
  }
  qsort(found, count, sizeof *found, compare_variables);
  for (size_t at = 0; at < count; at++) {
    if (kept && found[at].low < found[kept - 1].high)
      found[kept - 1].high = greater(found[kept - 1].high, found[at].high);
    else found[kept++] = found[at];
  }
  static_variables = found;
  static_variable_count = kept;
}

static void read_variables(void) {
  int saved_errno = errno, file = open("/proc/self/exe", O_RDONLY | O_CLOEXEC);
  Elf64_Ehdr *header = part_of_file(file, 0, sizeof *header);
  Elf64_Shdr *sections =
      header ? part_of_file(file, header->e_shoff, header->e_shnum * sizeof *sections) : NULL;
  for (int at = 0; sections && at < header->e_shnum; at++) {
    if (sections[at].sh_type != SHT_SYMTAB) continue;
    Elf64_Sym *symbols = part_of_file(file, sections[at].sh_offset, sections[at].sh_size);
    if (symbols) keep_variables(symbols, sections[at].sh_size / sizeof *symbols);
    free(symbols);
    break;
  }
  free(sections);
  free(header);
  if (file >= 0) close(file);
  errno = saved_errno;
}

static int compare_with_variable(const void *key, const void *item) {
  long long address = *(const long long *)key;
  const omp2cl_range *bytes = item;
  return (address >= bytes->high) - (address < bytes->low);
}

omp2cl_range omp2cl_variable_at(long long address) {
  static pthread_once_t span_once = PTHREAD_ONCE_INIT, variables_once = PTHREAD_ONCE_INIT;
  const omp2cl_range none = {0, 0};
  pthread_once(&span_once, find_executable);
  if (address < executable_span.low || address >= executable_span.high) return none;
  pthread_once(&variables_once, read_variables);
  if (!static_variable_count) return none;
  const omp2cl_range *found = bsearch(&address, static_variables, static_variable_count,
                                      sizeof *found, compare_with_variable);
  return found ? *found : none;
}
#else
omp2cl_range omp2cl_variable_at(long long address) { return (void)address, (omp2cl_range){0, 0}; }
#endif
