// How change messages that give no types write a table's bytes. Other text is left as it is.
import type { Dynamic } from '../../values/dynamic.ts';

/** The `Layout.dialect` of DMS's records. */
export const DMS_DIALECT = 'dms';

function fromBase64(value: Dynamic): Dynamic {
  if (typeof value !== 'string') return value;
  const bytes = Buffer.from(value, 'base64');
  return bytes.toString('base64') === value ? bytes : value;
}

export function fromDmsHex(value: Dynamic): Dynamic {
  const digits = typeof value === 'string' && /^0x((?:[0-9a-f]{2})*)$/i.exec(value)?.[1];
  return typeof digits === 'string' ? Buffer.from(digits, 'hex') : value;
}

/** Undefined for a database's own dialect, whose bytes come as bytes. */
export function bytesReaderOf(dialect: string | null): ((value: Dynamic) => Dynamic) | undefined {
  if (dialect === null) return fromBase64;
  return dialect === DMS_DIALECT ? fromDmsHex : undefined;
}
