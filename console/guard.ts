// Keeps the other sites that are open in the user's browser away from the console.
import type { IncomingMessage } from 'node:http';
import { HttpError } from './backend.ts';

/** Any port, so that a tunnel may change it. */
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i;

/** No response may be embedded, sniffed or kept, and the page may load only from here. */
export const GUARD_HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'cross-origin-opener-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cache-control': 'no-store',
} as const;

export function refuseOtherSites({ headers, url, method }: IncomingMessage): void {
  const { host = '', origin } = headers;
  // A site can point its own name at 127.0.0.1, but the browser then sends that name.
  if (!LOOPBACK_HOST.test(host))
    throw new HttpError(403, 'The console answers only as 127.0.0.1 or localhost');
  const site = headers['sec-fetch-site'] ?? 'none';
  const isOwn =
    (site === 'none' || site === 'same-origin') &&
    (origin === undefined || origin === `http://${host}`);
  const isLinkToPage = method === 'GET' && url === '/' && headers['sec-fetch-dest'] === 'document';
  if (!isOwn && !isLinkToPage) throw new HttpError(403, 'The console does not answer other sites');
}
