// A value of an unexpected shape is masked too: raising would put it in the exception store in clear.
import { quoted, raise } from '../values/errors.ts';

export type MaskMode = 'completely' | 'partially' | { readonly template: string };
type Mask = (value: string, mode: MaskMode) => string;

const KEPT_AT_END = 4;

export function compileMaskMode(mode: string): MaskMode {
  const name = mode.trim().toUpperCase();
  if (name === 'ANONYMIZE_COMPLETELY') return 'completely';
  if (name === 'ANONYMIZE_PARTIALLY') return 'partially';
  if (!name.startsWith('ANONYM')) return { template: mode };
  return raise(
    'InvalidDataException',
    `${quoted(mode)} is neither ANONYMIZE_COMPLETELY nor ANONYMIZE_PARTIALLY`,
  );
}

function byTemplate(value: string, template: string): string {
  const characters = [...value];
  return Array.from(template, (sign, index) =>
    sign === '#' ? (characters[index] ?? '') : sign,
  ).join('');
}

/** Hides the characters that `secret` matches. A value too short to keep any of is hidden whole. */
function masker(secret: RegExp): Mask {
  return (value, mode) => {
    if (typeof mode === 'object') return byTemplate(value, mode.template);
    const count = value.match(secret)?.length ?? 0;
    let toHide = mode === 'partially' && count > KEPT_AT_END ? count - KEPT_AT_END : count;
    return value.replace(secret, (character) => (toHide-- > 0 ? 'x' : character));
  };
}

export const maskGeneric = masker(/./gsu);
export const maskNumber = masker(/[\p{L}\p{N}]/gu);

export const maskEmailAddress: Mask = (value, mode) => {
  if (mode !== 'partially') return maskGeneric(value, mode);
  const [, first, rest = '', domain] = /^(.)(.*)(@[^@]*)$/su.exec(value) ?? [];
  return first
    ? first + maskGeneric(rest, 'completely') + domain
    : maskGeneric(value, 'completely');
};
