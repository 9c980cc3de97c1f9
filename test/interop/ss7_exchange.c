/* An exchange made of libss7, which encodes, decodes and keeps the state of every call and circuit.
 * libss7 knows only MTP2, so this also plays the far end of a signalling link. ISUP comes on standard input, and goes
 * to standard output as "isup HEX". Every other line of output is something that libss7 has understood. */
#include <libss7.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

enum { OWN = 1, PEER = 8000, OWN_CALLS = 31, BLOCKED = 30, GROUP = 20, GROUP_END = 28 };
enum { MANAGEMENT = 0, TESTING = 1, ISUP = 5, NATIONAL = 0x80 };

static struct ss7 *ss7;
static int ends[2];
/* The sequence numbers of MTP2, with their indicator bits. */
static unsigned char backward = 0xff, forward = 0xff;

static void deliver(const unsigned char *contents, int length) {
  unsigned char frame[300] = {backward, forward, length > 63 ? 63 : length};
  memcpy(frame + 3, contents, length);
  if (write(ends[1], frame, length + 5) < 0) exit(1);
  ss7_read(ss7, ends[0]);
}

static void deliver_message(int service, const unsigned char *message, int length) {
  unsigned label = OWN | PEER << 14;
  unsigned char contents[290] = {NATIONAL | service, label, label >> 8, label >> 16, label >> 24};
  memcpy(contents + 5, message, length);
  forward = 0x80 | (forward + 1);
  deliver(contents, length + 5);
}

/* Takes one frame from libss7, and tells whether it held a message. The link aligns because its status is echoed. */
static int take_frame(void) {
  unsigned char frame[300];
  ss7_write(ss7, ends[0]);
  int length = recv(ends[1], frame, sizeof frame, MSG_DONTWAIT) - 5;
  if (length < 0) return 0;
  if (length <= 2) return deliver(frame + 3, length), 0;
  backward = frame[1];
  unsigned char *message = frame + 8;
  length -= 5;
  if ((frame[3] & 15) == ISUP) {
    printf("isup ");
    for (int at = 0; at < length; at++) printf("%02x", message[at]);
    printf("\n");
  } else if ((frame[3] & 15) == TESTING && message[0] == 0x11) {
    /* The link is in service once each end has had the other's test message. */
    deliver_message(TESTING, message, length);
    message[0] = 0x21;
    deliver_message(TESTING, message, length);
  } else if ((frame[3] & 15) == MANAGEMENT && message[0] == 0x17) {
    deliver_message(MANAGEMENT, message, length);
  }
  return 1;
}

static void place_call(void) {
  struct isup_call *call = isup_new_call(ss7, OWN_CALLS, PEER, 1);
  isup_set_called(call, "55501", SS7_NAI_NATIONAL, ss7);
  isup_set_calling(call, "55502", SS7_NAI_NATIONAL, SS7_PRESENTATION_ALLOWED, SS7_SCREENING_USER_PROVIDED);
  isup_iam(ss7, call);
}

/* After the peer's reset it goes through each kind of supervision, and then places a call of its own. It answers three
 * calls in four, and is busy for the fourth. */
static void handle(ss7_event *event) {
  static int calls;
  unsigned char none[255] = {0}, some[255] = {1, 0, 1, 0, 0, 0, 0, 0, 1};
  switch (event->e) {
  case SS7_EVENT_UP:
    printf("up\n");
    break;
  case ISUP_EVENT_GRS:
    printf("GRS %d-%d\n", event->grs.startcic, event->grs.endcic);
    isup_gra(ss7, event->grs.call, event->grs.endcic, none);
    isup_free_call_if_clear(ss7, event->grs.call);
    isup_blo(ss7, isup_new_call(ss7, BLOCKED, PEER, 0));
    break;
  case ISUP_EVENT_BLA:
    printf("BLA %d\n", event->bla.cic);
    isup_ubl(ss7, event->bla.call);
    break;
  case ISUP_EVENT_UBA:
    printf("UBA %d\n", event->uba.cic);
    isup_free_call_if_clear(ss7, event->uba.call);
    isup_cgb(ss7, isup_new_call(ss7, GROUP, PEER, 0), GROUP_END, some, 1);
    break;
  case ISUP_EVENT_CGBA:
  case ISUP_EVENT_CGUA:
    printf("%s %d-%d kind %d ", event->e == ISUP_EVENT_CGBA ? "CGBA" : "CGUA", event->cgba.startcic, event->cgba.endcic,
           event->cgba.type);
    for (int at = 0; at <= GROUP_END - GROUP; at++) printf("%d", event->cgba.status[at]);
    printf("\n");
    isup_clear_callflags(ss7, event->cgba.call, ISUP_SENT_CGB | ISUP_SENT_CGU);
    if (event->e == ISUP_EVENT_CGBA) isup_cgu(ss7, event->cgba.call, GROUP_END, some, 1);
    else isup_grs(ss7, event->cgua.call, GROUP_END);
    break;
  case ISUP_EVENT_GRA:
    printf("GRA %d-%d\n", event->gra.startcic, event->gra.endcic);
    isup_free_call_if_clear(ss7, event->gra.call);
    isup_rsc(ss7, isup_new_call(ss7, BLOCKED, PEER, 0));
    break;
  case ISUP_EVENT_RLC:
    printf("RLC %s\n", event->rlc.cic == BLOCKED ? "of the reset" : "of a call");
    isup_free_call_if_clear(ss7, event->rlc.call);
    if (event->rlc.cic == BLOCKED) place_call();
    break;
  case ISUP_EVENT_ACM:
    printf("ACM %d status %d\n", event->acm.cic, event->acm.called_party_status_ind);
    break;
  case ISUP_EVENT_ANM:
    printf("ANM %d\n", event->anm.cic);
    isup_rel(ss7, event->anm.call, 16);
    break;
  case ISUP_EVENT_IAM:
    printf("IAM to %s from %s\n", event->iam.called_party_num, event->iam.calling_party_num);
    if (++calls % 4 == 0) {
      isup_rel(ss7, event->iam.call, 17);
    } else if (calls % 4 == 1) {
      isup_con(ss7, event->iam.call);
    } else {
      isup_acm(ss7, event->iam.call);
      isup_cpg(ss7, event->iam.call, CPG_EVENT_ALERTING);
      isup_anm(ss7, event->iam.call);
    }
    break;
  case ISUP_EVENT_REL:
    printf("REL cause %d\n", event->rel.cause);
    isup_rlc(ss7, event->rel.call);
    isup_free_call_if_clear(ss7, event->rel.call);
    break;
  case MTP2_LINK_UP:
    break;
  default:
    printf("unexpected %s\n", ss7_event2str(event->e));
  }
}

static void on_message(struct ss7 *from, char *text) {}
static void on_error(struct ss7 *from, char *text) { printf("error %s\n", text); }
static void on_call_freed(struct ss7 *from, struct isup_call *call, int lock) {}
static void on_unequipped(struct ss7 *from, int cic, unsigned dpc) { printf("unequipped %d\n", cic); }
static int on_hangup(struct ss7 *from, int cic, unsigned dpc, int cause, int action) {
  printf("hangup %d cause %d\n", cic, cause);
  return SS7_CIC_IDLE;
}

int main(void) {
  setvbuf(stdin, NULL, _IONBF, 0);
  setvbuf(stdout, NULL, _IOLBF, 0);
  if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) < 0) return 1;
  ss7_set_message(on_message);
  ss7_set_error(on_error);
  ss7_set_call_null(on_call_freed);
  ss7_set_notinservice(on_unequipped);
  ss7_set_hangup(on_hangup);
  ss7 = ss7_new(SS7_ITU);
  ss7_set_pc(ss7, OWN);
  ss7_set_network_ind(ss7, SS7_NI_NAT);
  ss7_add_link(ss7, SS7_TRANSPORT_DAHDIDCHAN, ends[0], 0, PEER);
  ss7_start(ss7);
  for (;;) {
    ss7_schedule_run(ss7);
    for (ss7_event *event; (event = ss7_check_event(ss7));) handle(event);
    if (take_frame()) continue;
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    if (poll(&input, 1, 5) <= 0) continue;
    char line[560];
    unsigned char message[280];
    int length = 0;
    if (!fgets(line, sizeof line, stdin)) return 0;
    while (line[2 * length] != '\n' && sscanf(line + 2 * length, "%2hhx", message + length) == 1) length++;
    deliver_message(ISUP, message, length);
  }
}
