// What the two C programs share. They use only loopback.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <linux/sctp.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#define MAX_EVENTS 128
#define MAX_MESSAGE 4096

typedef unsigned char byte;
typedef struct {
  byte bytes[256];
  size_t length;
} Template;

static int checked(int result, const char *call) {
  if (result >= 0) return result;
  perror(call);
  exit(1);
}

static inline double milliseconds(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

static Template from_hex(const char *hex) {
  Template template = {0};
  while (template.length < sizeof template.bytes && sscanf(hex, "%2hhx", template.bytes + template.length) == 1)
    template.length++, hex += 2;
  return template;
}

static struct sockaddr_in loopback(int port) {
  return (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

/** The protocol is udp, tcp or sctp. */
static int open_socket(const char *protocol) {
  if (!strcmp(protocol, "udp")) return checked(socket(AF_INET, SOCK_DGRAM, 0), "socket");
  int level = strcmp(protocol, "tcp") ? IPPROTO_SCTP : IPPROTO_TCP;
  int fd = checked(socket(AF_INET, SOCK_STREAM, level), "socket");
  checked(setsockopt(fd, level, level == IPPROTO_TCP ? TCP_NODELAY : SCTP_NODELAY, &(int){1}, sizeof(int)), "nodelay");
  return fd;
}

static void watch(int poller, int fd) {
  checked(epoll_ctl(poller, EPOLL_CTL_ADD, fd, &(struct epoll_event){EPOLLIN, {.fd = fd}}), "epoll_ctl");
}
