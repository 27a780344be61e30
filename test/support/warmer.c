// Fills PoCL's kernel cache for the programs under test. A process spends most of a second reading
// PoCL's built-in functions before its first build, and a test run has hundreds of processes. So
// layer.c first hands each source to this one, and the program's own build then finds it cached.
//
// A request on the socket argv[1] is the options, a zero byte and the source; closing is the answer.
// It ends with its standard input.
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum { MOST_REMEMBERED = 4096, LARGEST_REQUEST = 1 << 22 };

static int is_new(const char *request, size_t size) {
  static unsigned long long seen[MOST_REMEMBERED];
  unsigned long long hash = 0;
  for (size_t at = 0; at < size; at++) hash = hash * 1099511628211u + (unsigned char)request[at];
  int known = seen[hash % MOST_REMEMBERED] == hash;
  seen[hash % MOST_REMEMBERED] = hash;
  return !known;
}

// Failures are the program's to find, when it builds for itself.
static void build(const char *options, const char *source) {
  static cl_context context;
  static cl_device_id device;
  cl_platform_id platform;
  if (!context && !clGetPlatformIDs(1, &platform, NULL) &&
      !clGetDeviceIDs(platform, CL_DEVICE_TYPE_CPU, 1, &device, NULL))
    context = clCreateContext(NULL, 1, &device, NULL, NULL, NULL);
  cl_program program = context ? clCreateProgramWithSource(context, 1, &source, NULL, NULL) : NULL;
  if (!program) return;
  clBuildProgram(program, 1, &device, options, NULL, NULL);
  clReleaseProgram(program);
}

static void serve(int client) {
  static char request[LARGEST_REQUEST + 2];
  size_t size = 0;
  for (ssize_t got; (got = read(client, request + size, LARGEST_REQUEST - size)) > 0;) size += got;
  request[size] = request[size + 1] = 0;
  if (is_new(request, size)) build(request, request + strlen(request) + 1);
  close(client);
}

int main(int argc, char **argv) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  int listener = socket(AF_UNIX, SOCK_STREAM, 0);
  snprintf(address.sun_path, sizeof address.sun_path, "%s", argc > 1 ? argv[1] : "");
  if (bind(listener, (struct sockaddr *)&address, sizeof address) || listen(listener, 16)) return 1;
  struct pollfd waiting[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = listener, .events = POLLIN}};
  while (poll(waiting, 2, -1) > 0 && !waiting[0].revents) serve(accept(listener, NULL, NULL));
  _exit(0); // Freeing PoCL's library takes time too.
}
