// A small H.248 controller in BER over UDP, as a target for sanitizers and coverage: controller PORT [BUGS]
// It reads ServiceChanges and Notifies field by field, as real ones do. With BUGS it has two faults in its memory use.
// Build it with trace-pc.c and -fsanitize-coverage=trace-pc, or with afl-clang-fast.
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

typedef struct { int tag; const unsigned char *at, *end; } Element;
typedef struct { int method, version, delay, has_delay, reason, profile, is_root, is_wildcard; } Change;

static int has_bugs;
/** What the controller has seen. Being volatile, it keeps the compiler from dropping branches. */
static volatile unsigned seen[64];

/** Reads the next element of `list`, with a definite length of up to two octets. */
static int next(Element *list, Element *element) {
  if (list->end - list->at < 2 || (list->at[0] & 31) == 31) return 0;
  const unsigned char *at = list->at + 2;
  long length = list->at[1];
  if (length == 0x80 || length > 0x82 || (length > 0x80 && list->end - at < length - 0x80)) return 0;
  if (length == 0x81) length = *at++;
  else if (length == 0x82) length = at[0] << 8 | at[1], at += 2;
  if (length > list->end - at) return 0;
  *element = (Element){list->at[0], at, at + length};
  list->at = element->end;
  return 1;
}

static int member(Element list, int number, Element *element) {
  while (next(&list, element))
    if ((element->tag & 31) == number) return 1;
  return 0;
}

static unsigned integer(Element element) {
  unsigned value = 0;
  while (element.at < element.end) value = value << 8 | *element.at++;
  return value;
}

static int take(Element *text, int wanted) { return text->at < text->end && *text->at == wanted && text->at++; }

static long digits(Element *text) {
  long value = -1;
  while (text->at < text->end && *text->at >= '0' && *text->at <= '9' && value < 1000000)
    value = (value < 0 ? 0 : 10 * value) + *text->at++ - '0';
  return value;
}

/** Returns the inner string of the first value in a list. */
static int first_value(Element values, Element *value) {
  Element octets;
  return next(&values, &octets) && next(&octets, value);
}

static void copy_text(char *to, Element text) { memcpy(to, text.at, text.end - text.at); }

static void keep_text(Element text) {
  char *kept = malloc(has_bugs ? 200 : text.end - text.at + 1);
  copy_text(kept, text);
  seen[0] += text.at < text.end && kept[0];
  free(kept);
}

static void log_text(Element text) { keep_text(text); }

static void cancel_timer(int *timer) { seen[1] += *timer; }

static void start_timer(unsigned delay) {
  int *timer = calloc(1, sizeof *timer);
  if (has_bugs && delay == 0xffffffff) free(timer);
  cancel_timer(timer);
  free(timer);
}

/** After its code, a reason may name the failed unit: "905 #3.1:a;s=2". */
static void read_unit(Element *text, Change *change) {
  long shelf = digits(text);
  if (shelf < 0) return;
  if (shelf == 0) seen[2]++;
  else if (shelf > 15) seen[3]++;
  if (take(text, '.')) {
    long slot = digits(text);
    if (slot < 0) return;
    if (slot == shelf) seen[4]++;
    if (slot > 7 && change->method == 1) seen[5]++;
  }
  if (take(text, ':')) {
    if (take(text, 'a')) seen[6]++;
    else if (take(text, 'b')) seen[7]++;
    else if (take(text, '*') && change->is_root) seen[8]++;
  }
}

static void read_options(Element *text, Change *change) {
  do {
    int key = text->at < text->end ? *text->at++ : 0;
    if (key < 'a' || key > 'z') return;
    if (!take(text, '=')) { seen[9]++; continue; }
    long value = digits(text);
    if (value < 0) { if (take(text, '?')) seen[10]++; continue; }
    if (key < 'i') { if (value == 0) seen[11]++; else seen[12]++; }
    else if (key < 'r') { if (change->has_delay) seen[13]++; else seen[14]++; }
    else if (value > 9) seen[15]++;
  } while (take(text, ','));
}

static int read_reason(Element text, Change *change) {
  log_text(text);
  change->reason = digits(&text);
  if (change->reason < 900 || change->reason > 920) return 449;
  take(&text, ' ');
  while (text.at < text.end) {
    if (take(&text, '#')) read_unit(&text, change);
    else if (take(&text, ';')) read_options(&text, change);
    else if (take(&text, '(')) { if (digits(&text) >= 0 && take(&text, ')')) seen[16]++; }
    else text.at++;
  }
  return 0;
}

static int read_profile(Element text, Change *change) {
  while (text.at < text.end && *text.at != '/') text.at++;
  if (!take(&text, '/') || (change->profile = digits(&text)) < 1) return 449;
  if (take(&text, '.') && digits(&text) >= 0) seen[17]++;
  if (take(&text, '+')) read_options(&text, change);
  return 0;
}

static void read_time(Element stamp) {
  Element date;
  if (!member(stamp, 0, &date) || date.end - date.at != 8) return;
  date.at += 4;
  long day = digits(&date), month = day / 100;
  if (month < 1 || month > 12) seen[18]++;
  else if (month == 2 && day % 100 > 28) seen[19]++;
  else if (day % 100 > 30) seen[20]++;
}

static void read_termination(Element command, Change *change) {
  Element list, id, wildcards, octets;
  if (!member(command, 0, &list) || !next(&list, &id) || !member(id, 1, &octets)) return;
  change->is_root = integer(octets) == 0xffffffff;
  change->is_wildcard = member(id, 0, &wildcards) && wildcards.at < wildcards.end;
  if (next(&list, &id)) seen[21]++;
}

static int change_service(Element command) {
  Change change = {.method = -1};
  Element parms, field, value;
  int error = 0;
  read_termination(command, &change);
  if (!member(command, 1, &parms)) return 442;
  // The reason is read last, since its meaning depends on the other fields.
  for (Element rest = parms; !error && next(&rest, &field);) {
    switch (field.tag & 31) {
      case 0: change.method = integer(field); break;
      case 1: if (next(&field, &value) && (value.tag & 31) == 0 && integer(value) == 0) seen[22]++; break;
      case 2: if ((change.version = integer(field)) < 1) error = 406; break;
      case 3: error = next(&field, &value) ? read_profile(value, &change) : 442; break;
      case 5: change.has_delay = 1; start_timer(change.delay = integer(field)); break;
      case 7: read_time(field); break;
    }
  }
  if (!error) error = member(parms, 4, &field) && first_value(field, &value) ? read_reason(value, &change) : 442;
  if (error) return error;
  switch (change.method) {
    case 0: if (!change.is_root) return 501; if (change.reason == 909) seen[23]++; break;
    case 1: if (change.is_wildcard && change.has_delay) seen[24]++; break;
    case 2: if (change.has_delay && change.delay == 0) seen[25]++; else if (change.is_wildcard) seen[26]++; break;
    case 3: if (change.version > 2 && change.profile > 2) seen[27]++; else if (change.reason == 902) seen[28]++; break;
    case 4: case 5: if (!change.is_root) return 501; break;
    default: return 449;
  }
  return 0;
}

/** Digits, with "*" and "#" for services and "+" for an international number. */
static void read_dialled(Element text) {
  if (take(&text, '+')) { if (digits(&text) > 99) seen[29]++; }
  else if (take(&text, '*')) {
    if (digits(&text) < 0) return;
    if (take(&text, '*') && digits(&text) >= 0) seen[30]++;
    if (take(&text, '#')) seen[31]++;
  } else if (take(&text, '#') && digits(&text) >= 0 && take(&text, '#')) seen[32]++;
}

static int notify(Element command) {
  Change where = {0};
  Element observed, events, event, field, parameter, value;
  read_termination(command, &where);
  if (!member(command, 1, &observed) || !member(observed, 1, &events)) return 442;
  while (next(&events, &event)) {
    if (!member(event, 0, &field) || field.end - field.at != 4) return 442;
    unsigned package = integer(field) >> 16;
    if (member(event, 3, &field)) read_time(field);
    if (!member(event, 2, &field)) continue;
    while (next(&field, &parameter)) {
      if (!member(parameter, 1, &value) || !first_value(value, &value)) continue;
      if (value.tag == 0x16 && package == 1) log_text(value);
      else if (value.tag == 0x16) read_dialled(value);
      else if (value.tag == 2 && where.is_root && integer(value) > 100) return 449;
      else if (value.tag == 10 && where.is_wildcard) seen[33]++;
    }
  }
  return 0;
}

static unsigned char buffer[1024], *out;

/** The reply is written backwards. This puts a tag and a length before all that has been written since `end`. */
static void wrap(int tag, unsigned char *end) {
  int length = end - out;
  *--out = length;
  *--out = tag;
}

static void put(const void *bytes, int size) { memcpy(out -= size, bytes, size); }

static void reply(Element id, int error, int is_change) {
  static const char ROOT[] = "\xa0\x0a\x30\x08\xa0\x00\x81\x04\xff\xff\xff\xff";
  unsigned char *end = buffer + sizeof buffer, *result = out = end;
  if (error) {
    put((unsigned char[]){0x80, 2, error >> 8, error}, 4);
    wrap(0xa0, end);
  } else {
    if (is_change) put("\xa1\x02\xa1\x00", 4);
    put(ROOT, 12);
    wrap(is_change ? 0xa7 : 0xa6, end);
    wrap(0xa3, end);
    put("\x80\x01\x00", 3);
    wrap(0x30, end);
    wrap(0xa1, end);
  }
  wrap(0xa2, end);
  result = out;
  put(id.at, id.end - id.at);
  wrap(0x80, result);
  wrap(0xa2, end), wrap(0xa1, end), wrap(0xa2, end);
  put("\x80\x01\x02\xa1\x05\x83\x03msc", 10);
  wrap(0xa1, end), wrap(0x30, end);
}

/** Answers the first request of a message. Returns 0 if it has none. */
static int serve(Element all) {
  Element e, id, actions, action, commands, command;
  if (!next(&all, &e) || !member(e, 1, &e) || !member(e, 2, &e) || !member(e, 1, &e) || !member(e, 0, &e)) return 0;
  if (!member(e, 0, &id) || id.end - id.at > 5 || !member(e, 1, &actions)) return 0;
  int error = 0, is_change = 0;
  while (!error && next(&actions, &action)) {
    if (!member(action, 3, &commands)) error = 422;
    while (!error && next(&commands, &command)) {
      if (!member(command, 0, &e) || !next(&e, &command)) error = 442;
      else if ((is_change = command.tag == 0xa7)) error = change_service(command);
      else error = command.tag == 0xa6 ? notify(command) : 443;
    }
  }
  reply(id, error, is_change);
  return 1;
}

int main(int count, char **words) {
  static unsigned char message[65536];
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(atoi(words[1]))};
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  int link = socket(AF_INET, SOCK_DGRAM, 0);
  has_bugs = count > 2;
  if (bind(link, (struct sockaddr *)&address, sizeof address)) return 2;
  for (;;) {
    socklen_t size = sizeof address;
    long length = recvfrom(link, message, sizeof message, 0, (struct sockaddr *)&address, &size);
    if (length > 0 && serve((Element){0, message, message + length}))
      sendto(link, out, buffer + sizeof buffer - out, 0, (struct sockaddr *)&address, size);
  }
}
