// Counts a program's edges in the map of mcstorm --coverage. Compile this file without instrumentation, and link it with
// code that is compiled with gcc -fsanitize-coverage=trace-pc.
// If EDGES_FILE is set, each edge that is ever reached also sets a byte of that file.
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <unistd.h>

enum { SIZE = 1 << 16 };
static uint8_t spare[2][SIZE], *counts = spare[0], *reached = spare[1];

__attribute__((constructor)) static void attach(void) {
  const char *id = getenv("__AFL_SHM_ID"), *path = getenv("EDGES_FILE");
  if (id && (counts = shmat(atoi(id), NULL, 0)) == (void *)-1) abort();
  int file = path ? open(path, O_RDWR | O_CREAT, 0600) : -1;
  if (file >= 0 && ftruncate(file, SIZE) == 0) reached = mmap(NULL, SIZE, PROT_WRITE, MAP_SHARED, file, 0);
}

void __sanitizer_cov_trace_pc(void) {
  static __thread uint16_t previous;
  // The distance from this function stays the same wherever the program is loaded.
  uint32_t offset = (uintptr_t)__builtin_return_address(0) - (uintptr_t)attach;
  uint16_t here = offset * 2654435761u >> 16, edge = here ^ previous;
  previous = here >> 1;
  counts[edge] += 1 + (counts[edge] == 255);
  reached[edge] = 1;
}
