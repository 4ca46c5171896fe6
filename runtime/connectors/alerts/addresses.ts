// The addresses of mail and of mail servers. `check` uses these too, so they need no library.
import { quoted } from '../../values/errors.ts';

export const SUBMISSION_PORT = 587;
export const IMPLICIT_TLS_PORT = 465;

const BARE_ADDRESS = /^[^\s\p{Cc}<>()[\]\\,;:"@]+@[^\s\p{Cc}<>()[\]\\,;:"@]+$/u;
const NAMED_ADDRESS = /^([^<>\p{Cc}]*)<([^<>]*)>$/u;
/** Up to a comma or semicolon that is not between quotes. */
const LIST_ITEM = /(?:"[^"]*"|[^,;])+/g;
const ADDRESS_CHARACTERS_MAX = 320;

export interface Mailbox {
  readonly name: string;
  readonly address: string;
}

export interface AddressList {
  readonly mailboxes: readonly Mailbox[];
  /** What is in the list and is no address. */
  readonly invalid: readonly string[];
}

export function parseAddresses(text: string): AddressList {
  const mailboxes: Mailbox[] = [];
  const invalid: string[] = [];
  for (const item of (text.match(LIST_ITEM) ?? []).map((each) => each.trim()).filter(Boolean)) {
    const isShort = item.length <= ADDRESS_CHARACTERS_MAX;
    const [, name = '', address = item] = (isShort && NAMED_ADDRESS.exec(item)) || [];
    if (isShort && BARE_ADDRESS.test(address))
      mailboxes.push({ name: name.trim().replace(/^"(.*)"$/, '$1'), address });
    else invalid.push(item);
  }
  return { mailboxes, invalid };
}

export function notAnAddress(text: string): string {
  return `${quoted(text)} is not an email address`;
}

export interface SmtpServer {
  readonly host: string;
  readonly port: number;
  /** Whether the connection starts in TLS. */
  readonly secure: boolean;
}

export function parseSmtpUrl(text: string): SmtpServer {
  const [, scheme, host, written] =
    /^(?:(smtps?):\/\/)?([\w.-]+|\[[\da-f:]+\])(?::(\d{1,5}))?\/?$/i.exec(text.trim()) ?? [];
  const isSmtps = scheme?.toLowerCase() === 'smtps';
  const port = Number(written ?? (isSmtps ? IMPLICIT_TLS_PORT : SUBMISSION_PORT));
  // The value stays out of the message: a password may have been written into it.
  if (!host || port < 1 || port > 65_535) throw new Error('smtpUrl must be host or host:port');
  return {
    host: host.replace(/^\[|\]$/g, ''),
    port,
    secure: isSmtps || port === IMPLICIT_TLS_PORT,
  };
}
