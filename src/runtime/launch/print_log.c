/* Prints what kernels have recorded, one conversion at a time. */
#include "launch/print_log.h"

/* Its pages cost nothing until a loop prints. */
static omp2cl_value print_log[PRINT_LOG_WORDS] __attribute__((aligned(4096)));

long long omp2cl_print_log(void) { return (long long)(uintptr_t)print_log; }

void omp2cl_clear_print_log(void) { print_log[0].i = 0; }

omp2cl_printout omp2cl_take_print_log(void) {
  omp2cl_printout printout = {NULL, (size_t)print_log[0].i};
  if (!printout.count) return printout;
  printout.words = omp2cl_allocate(printout.count, sizeof *printout.words);
  memcpy(printout.words, print_log + 1, printout.count * sizeof *printout.words);
  return printout;
}

/* `conversion` comes from the program's own literal, and the translator has checked its arguments. */
static void print_converted(FILE *stream, const char *conversion, ...) {
  va_list values;
  va_start(values, conversion);
  vfprintf(stream, conversion, values);
  va_end(values);
}

/* Copies a conversion, with a number for each star. Returns the arguments that are left. */
static omp2cl_value *fill_stars(char *filled, const char *conversion, size_t length,
                                omp2cl_value *argument) {
  enum { LONGEST_INT = 12 };
  for (size_t at = 0; at < length; at++) {
    if (conversion[at] != '*') {
      *filled++ = conversion[at];
      continue;
    }
    int number = (int)argument++->i;
    bool is_precision = filled[-1] == '.';
    if (is_precision && number < 0) filled--;
    else if (number) filled += snprintf(filled, LONGEST_INT, "%d", number);
  }
  *filled = 0;
  return argument;
}

/* Returns the arguments that are left. */
static omp2cl_value *print_conversion(FILE *stream, const char *conversion, size_t length,
                                      omp2cl_value *argument) {
  char filled[64], letter = conversion[length - 1];
  if (letter == '%') {
    fputc('%', stream);
    return argument;
  }
  argument = fill_stars(filled, conversion, length, argument);
  if (letter == 's') {
    char *text = (char *)(argument + 1);
    text[argument->i] = 0;
    print_converted(stream, filled, text);
    return argument + argument->i / 8 + 2;
  }
  if (strchr("aAeEfFgG", letter)) print_converted(stream, filled, argument->d);
  else if (strpbrk(filled, "ljzt")) print_converted(stream, filled, argument->i);
  else print_converted(stream, filled, (int)argument->i);
  return argument + 1;
}

static void print_formatted(FILE *stream, const char *format, omp2cl_value *argument) {
  flockfile(stream);
  while (*format) {
    size_t length = strcspn(format, "%");
    if (length) {
      fwrite(format, 1, length, stream);
    } else {
      length = 2 + strcspn(format + 1, "%diouxXcsaAeEfFgG");
      argument = print_conversion(stream, format, length, argument);
    }
    format += length;
  }
  funlockfile(stream);
}

typedef struct {
  omp2cl_print_record header;
  omp2cl_value *arguments;
} pending_print;

static int compare_prints(const void *a, const void *b) {
  const omp2cl_print_record *left = a, *right = b;
  if (left->iteration != right->iteration) return left->iteration < right->iteration ? -1 : 1;
  return (left->sequence > right->sequence) - (left->sequence < right->sequence);
}

static void print_one(const pending_print *print) {
  const omp2cl_print_record *header = &print->header;
  FILE *stream = header->stream == STANDARD_OUTPUT ? stdout : pointer_to(header->stream);
  if (omp2cl_open_check("printing")) {
    omp2cl_will_use_stream(omp2cl_is((long long)(uintptr_t)stream));
    omp2cl_close_check();
  }
  if (header->format) print_formatted(stream, pointer_to(header->format), print->arguments);
  else fflush(stream);
}

void omp2cl_print(omp2cl_printout printout) {
  enum { HEADER_WORDS = sizeof(omp2cl_print_record) / sizeof(omp2cl_value) };
  if (!printout.count) return;
  pending_print *prints = omp2cl_allocate(printout.count / HEADER_WORDS, sizeof *prints);
  size_t count = 0;
  for (size_t at = 0; at < printout.count; at += prints[count++].header.words) {
    memcpy(&prints[count].header, printout.words + at, sizeof prints->header);
    prints[count].arguments = printout.words + at + HEADER_WORDS;
  }
  qsort(prints, count, sizeof *prints, compare_prints);
  for (size_t at = 0; at < count; at++) print_one(&prints[at]);
  free(prints);
  free(printout.words);
}
