// The Services descriptor of a ServiceChange and of its reply. Each exported function starts after the keyword.
import { MAX_NAME_LENGTH, UINT16, UINT32 } from '../../limits.js';
import type { ServiceChangeParms, ServiceChangeResult } from '../../model/commands.js';
import type { ServiceChangeAddress } from '../../model/mid.js';
import { Char, isDigit } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { AUDIT_ITEMS, METHODS, Token } from '../tokens.js';
import { readAuditItem } from './audit.js';
import { lastExtension, lastTimeStamp, readExtensible, readMid, readParameter, readValue } from './basics.js';

const EXPECTED = 'a ServiceChange parameter';

function readAddress(): ServiceChangeAddress {
  s.expect(Char.equals);
  return isDigit(s.peek()) ? { kind: 'port', port: s.number(UINT16) } : readMid();
}

/** Reads a parameter that both the request and the reply may have. False if this word is not one. */
function readCommonParameter(token: Token, services: ServiceChangeResult): boolean {
  switch (token) {
    case Token.Version:
      s.once(services.version);
      services.version = s.assignedNumber(99);
      return true;
    case Token.Profile:
      s.once(services.profile);
      s.expect(Char.equals);
      services.profile = s.word('a profile', MAX_NAME_LENGTH + 3);
      return true;
    case Token.MgcIdToTry:
      s.once(services.mgcIdToTry);
      s.expect(Char.equals);
      services.mgcIdToTry = readMid();
      return true;
    case Token.ServiceChangeAddress:
      s.once(services.address);
      services.address = readAddress();
      return true;
    default: {
      const timeStamp = lastTimeStamp();
      if (timeStamp) services.timeStamp = timeStamp;
      return timeStamp !== undefined;
    }
  }
}

function readRequestParameter(services: Partial<ServiceChangeParms>): void {
  const token = s.keyword();
  if (token === Token.Method) {
    s.once(services.method);
    s.expect(Char.equals);
    services.method = readExtensible(METHODS);
  } else if (token === Token.Reason) {
    s.once(services.reason);
    s.expect(Char.equals);
    services.reason = [readValue()];
  } else if (token === Token.Delay) {
    s.once(services.delay);
    services.delay = s.assignedNumber(UINT32);
  } else if (token === Token.ServiceChangeInc) {
    services.incomplete = true;
  } else if (!readCommonParameter(token, services)) {
    const changed = AUDIT_ITEMS.nameOf(token);
    if (changed) readAuditItem(changed, (services.info ??= {}));
    else (services.extensions ??= []).push(readParameter(lastExtension(EXPECTED)));
  }
}

export function readServiceChangeParms(): ServiceChangeParms {
  const start = s.wordStart;
  const services: Partial<ServiceChangeParms> = {};
  if (s.open())
    do readRequestParameter(services);
    while (s.more());
  if (!services.method || !services.reason) s.fail('a ServiceChange needs both Method and Reason', start);
  return services as ServiceChangeParms;
}

export function readServiceChangeResult(): ServiceChangeResult {
  const services: ServiceChangeResult = {};
  if (!s.open()) return services;
  do {
    if (!readCommonParameter(s.keyword(), services)) s.unexpectedWord(EXPECTED);
  } while (s.more());
  return services;
}
