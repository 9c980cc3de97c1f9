// The least that an MSC Server could do. It copies the id of each ServiceChange or Notify into a fixed reply, checks
// nothing, and keeps nothing. It trusts its peer, so it is only for benchmarks. It prints its port.
// With `spin` it never sleeps, so that a generator's send does not also pay for waking it.
//
//   answerer udp|tcp|sctp plain|m3ua spin|sleep HEADER_HEX OPENING_HEX REGISTERED_HEX
//
// A reply is HEADER, and then for each request OPENING, the id, and REGISTERED or the start of the Notify.
#include "bare.h"
#include <ctype.h>
#include <sched.h>

#define BATCH 64
#define MAX_SECONDS 600
#define MAX_DESCRIPTORS 1024

static Template header, opening, registered;
static int is_m3ua, is_tcp, is_spinning;

static byte *put(byte *at, const byte *bytes, size_t length) { return mempcpy(at, bytes, length); }

/** These two give the contents of a BER element, and the element after it. */
static const byte *inside(const byte *at) { return at + 2 + (at[1] < 0x80 ? 0 : at[1] & 3); }
static const byte *after(const byte *at) {
  return inside(at) + (at[1] < 0x80 ? at[1] : at[1] == 0x81 ? at[2] : at[2] << 8 | at[3]);
}

/** Makes a BER element of the bytes from `start` to `end`, and returns its end. */
static byte *wrap(byte tag, byte *start, byte *end) {
  size_t length = end - start, extra = length < 0x80 ? 0 : length < 0x100 ? 1 : 2;
  memmove(start + 2 + extra, start, length);
  start[0] = tag;
  start[1] = 0x80 | extra;
  if (extra == 2) start[2] = length >> 8;
  start[1 + extra] = length;
  return end + 2 + extra;
}

static byte *answer_ber(const byte *request, const byte *end, byte *reply) {
  byte *list = put(reply, header.bytes, header.length), *at = list;
  const byte *body = after(after(inside(inside(request))));
  for (const byte *each = inside(inside(body)); each < end; each = after(each)) {
    const byte *id = inside(each), *actions = after(id);
    const byte *context = inside(inside(actions)), *commands = after(context);
    const byte *command = inside(inside(inside(commands))), *name = inside(command);
    byte *result = put(at, id, actions - id), *last;
    if (*command == 0xa7) last = put(result, registered.bytes, registered.length);
    else {
      byte *replies = put(result, context, commands - context);
      last = wrap(0xa3, replies, wrap(0xa6, replies, put(replies, name, after(name) - name)));
      last = wrap(0xa2, result, wrap(0xa1, result, wrap(0x30, result, last)));
    }
    at = wrap(0xa2, at, last);
  }
  return wrap(0x30, reply, wrap(0xa1, reply, wrap(0xa2, list, wrap(0xa1, list, at))));
}

static byte *answer_text(const byte *request, const byte *end, byte *reply) {
  byte *at = put(reply, header.bytes, header.length);
  for (int depth = 0; request < end; request++) {
    if (*request == '}') depth--;
    else if (*request == '=' && depth == 0) {
      at = put(at, opening.bytes, opening.length);
      while (isdigit(request[1]) || request[1] == ' ')
        if (*++request != ' ') *at++ = *request;
    } else if (*request == '{' && ++depth == 1) {
      const byte *command = (byte *)rawmemchr(request + 1, '{') + 1;
      while (isspace(*command)) command++;
      if (*command == 'S') at = put(at, registered.bytes, registered.length);
      else at = put(put(at, request, (byte *)rawmemchr(command, '{') - request), (byte *)"}}", 2);
    }
  }
  return at;
}

static size_t answer(const byte *request, size_t length, byte *reply) {
  return (*request == 0x30 ? answer_ber : answer_text)(request, request + length, reply) - reply;
}

static void put_length(byte *at, size_t length) { at[0] = length >> 8, at[1] = length; }

/** Answers DATA with no optional parameters, and acknowledges ASP Up, ASP Active and BEAT. */
static size_t answer_m3ua(const byte *request, size_t length, byte *reply) {
  enum { DATA = 24 };
  if (request[2] != 1) {
    memcpy(reply, request, length);
    reply[3] += request[2] == 3 ? 3 : 2;
    return length;
  }
  put(put(put(put(reply, request, 12), request + 16, 4), request + 12, 4), request + 20, 4);
  length = DATA + answer(request + DATA, (request[10] << 8 | request[11]) + 8 - DATA, reply + DATA);
  put_length(reply + 10, length - 8);
  while (length % 4) reply[length++] = 0;
  put_length(reply + 6, length);
  return length;
}

static size_t answer_frame(const byte *request, size_t length, byte *reply) {
  if (is_m3ua) return answer_m3ua(request, length, reply);
  if (!is_tcp) return answer(request, length, reply);
  length = 4 + answer(request + 4, length - 4, reply + 4);
  put_length(put(reply, request, 2), length);
  return length;
}

static void serve_datagrams(int fd) {
  static byte requests[BATCH][MAX_MESSAGE + 64], replies[BATCH][MAX_MESSAGE + 64];
  static struct sockaddr_in peers[BATCH];
  static struct iovec in[BATCH], out[BATCH];
  static struct mmsghdr received[BATCH], sent[BATCH];
  setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){1 << 22}, sizeof(int));
  for (int slot = 0; slot < BATCH; slot++) {
    in[slot] = (struct iovec){requests[slot], MAX_MESSAGE};
    out[slot].iov_base = replies[slot];
    struct msghdr message = {.msg_name = peers + slot, .msg_namelen = sizeof *peers, .msg_iovlen = 1};
    received[slot].msg_hdr = sent[slot].msg_hdr = message;
    received[slot].msg_hdr.msg_iov = in + slot;
    sent[slot].msg_hdr.msg_iov = out + slot;
  }
  for (;;) {
    int count = recvmmsg(fd, received, BATCH, is_spinning ? MSG_DONTWAIT : MSG_WAITFORONE, NULL);
    for (int slot = 0; slot < count; slot++)
      out[slot].iov_len = answer(requests[slot], received[slot].msg_len, replies[slot]);
    if (count > 0) sendmmsg(fd, sent, count, 0);
    else sched_yield();
  }
}

static void serve_connection(int fd) {
  static struct {
    size_t length;
    byte bytes[MAX_MESSAGE];
  } inputs[MAX_DESCRIPTORS];
  byte replies[2 * MAX_MESSAGE], *reply = replies, *start = inputs[fd].bytes, *at = start;
  ssize_t length = recv(fd, start + inputs[fd].length, MAX_MESSAGE - inputs[fd].length, 0);
  byte *end = start + inputs[fd].length + length;
  inputs[fd].length = 0;
  if (length <= 0) return (void)close(fd);
  for (int field = is_m3ua ? 6 : 2; end - at >= 8; at += length) {
    if (is_tcp && (length = at[field] << 8 | at[field + 1]) > end - at) break;
    reply += answer_frame(at, length, reply);
  }
  memmove(start, at, inputs[fd].length = end - at);
  if (reply > replies) send(fd, replies, reply - replies, MSG_NOSIGNAL);
}

static void serve_connections(int listener) {
  struct epoll_event events[MAX_EVENTS];
  int poller = checked(epoll_create1(0), "epoll_create1");
  watch(poller, listener);
  for (;;) {
    int ready = epoll_wait(poller, events, MAX_EVENTS, is_spinning ? 0 : -1);
    if (ready <= 0) sched_yield();
    for (int index = 0; index < ready; index++) {
      int fd = events[index].data.fd;
      if (fd != listener) serve_connection(fd);
      else if ((fd = checked(accept(listener, NULL, NULL), "accept")) < MAX_DESCRIPTORS) watch(poller, fd);
      else close(fd);
    }
  }
}

int main(int argc, char **argv) {
  if (argc != 7) return fputs("answerer takes six arguments\n", stderr), 2;
  is_tcp = !strcmp(argv[1], "tcp");
  is_m3ua = !strcmp(argv[2], "m3ua");
  is_spinning = !strcmp(argv[3], "spin");
  header = from_hex(argv[4]);
  opening = from_hex(argv[5]);
  registered = from_hex(argv[6]);
  struct sockaddr_in address = loopback(0);
  int fd = open_socket(argv[1]), is_udp = !strcmp(argv[1], "udp");
  checked(bind(fd, (struct sockaddr *)&address, sizeof address), "bind");
  checked(getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof address}), "getsockname");
  if (!is_udp) checked(listen(fd, MAX_DESCRIPTORS), "listen");
  printf("%d\n", ntohs(address.sin_port));
  fflush(stdout);
  alarm(MAX_SECONDS);
  (is_udp ? serve_datagrams : serve_connections)(fd);
}
