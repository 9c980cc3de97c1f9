// The least that a generator could do: a plain epoll loop with one connected socket for each gateway. It sends one
// fixed request, and does not look at what comes back. With a rate of 0 the loop is closed.
//
//   loop udp|tcp|sctp PORT SOCKETS REQUEST_HEX RATE constant|poisson WARMUP_MS WINDOW_MS WINDOWS
#include "bare.h"
#include <math.h>
#include <poll.h>
#include <sys/prctl.h>

static int poller, count, *sockets, is_poisson;
static double rate, *lags;
static size_t sent, max_sent;
static Template request;

static void ask(int fd) { checked(send(fd, request.bytes, request.length, 0), "send"); }

/** Runs for this long, and returns the number of replies. */
static long run(double length) {
  struct epoll_event events[MAX_EVENTS];
  byte reply[MAX_MESSAGE];
  long answered = 0;
  sent = 0;
  for (double now = milliseconds(CLOCK_MONOTONIC), due = now, end = now + length; now < end;) {
    int ready = epoll_wait(poller, events, MAX_EVENTS, rate ? 0 : 50);
    for (int index = 0; index < ready; index++) {
      answered += recv(events[index].data.fd, reply, sizeof reply, 0) > 0;
      if (!rate) ask(events[index].data.fd);
    }
    while ((now = milliseconds(CLOCK_MONOTONIC)) >= due && rate && now < end && sent < max_sent) {
      lags[sent] = now - due;
      ask(sockets[sent++ % count]);
      due += 1000 / rate * (is_poisson ? -log(1 - drand48()) : 1);
    }
    if (rate && ready <= 0 && due > now)
      ppoll(&(struct pollfd){poller, POLLIN, 0}, 1, &(struct timespec){0, 1e6 * fmin(due - now, 50)}, NULL);
  }
  return answered;
}

static int ascending(const void *a, const void *b) { return (*(double *)a > *(double *)b) - (*(double *)a < *(double *)b); }

int main(int argc, char **argv) {
  if (argc != 10) return fputs("loop takes nine arguments\n", stderr), 2;
  struct sockaddr_in target = loopback(atoi(argv[2]));
  double warmup = atof(argv[7]), window = atof(argv[8]);
  int windows = atoi(argv[9]);
  count = atoi(argv[3]);
  request = from_hex(argv[4]);
  rate = atof(argv[5]);
  is_poisson = !strcmp(argv[6], "poisson");
  max_sent = 2 * rate * fmax(warmup, window * windows) / 1000 + 1;
  lags = calloc(max_sent, sizeof *lags);
  sockets = calloc(count, sizeof *sockets);
  poller = checked(epoll_create1(0), "epoll_create1");
  // By default the kernel may end a sleep 50 µs late.
  prctl(PR_SET_TIMERSLACK, 1000);
  for (int index = 0; index < count; index++) {
    sockets[index] = open_socket(argv[1]);
    checked(connect(sockets[index], (struct sockaddr *)&target, sizeof target), "connect");
    watch(poller, sockets[index]);
    if (!rate) ask(sockets[index]);
  }
  run(warmup);
  double cpu = milliseconds(CLOCK_PROCESS_CPUTIME_ID);
  long answered = run(window * windows);
  cpu = milliseconds(CLOCK_PROCESS_CPUTIME_ID) - cpu;
  printf("{\"rate\":%f,\"share\":%f,\"cpuUs\":%f,\"lagsUs\":[", 1000 * answered / window / windows,
         cpu / window / windows, 1000 * cpu / answered);
  for (size_t at = 0, each = sent / windows; each && at + each <= sent; at += each) {
    qsort(lags + at, each, sizeof *lags, ascending);
    printf("%s%f", at ? "," : "", 1000 * lags[at + (size_t)(0.99 * each)]);
  }
  puts("]}");
}
