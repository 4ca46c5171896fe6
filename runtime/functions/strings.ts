import { toText } from '../values/convert.ts';
import type { Dynamic } from '../values/dynamic.ts';
import type { Zone } from '../values/zone.ts';

export const textOf = (zone: Zone, value: Dynamic): string | null => toText(value, zone);
export const left = (text: string, count: number): string => text.slice(0, Math.max(count, 0));

export function compileLike(pattern: string): RegExp {
  return new RegExp(
    `^${pattern
      .replace(/[^\w%]/g, '\\$&')
      .replaceAll('%', '.*')
      .replaceAll('_', '.')}$`,
    's',
  );
}

export const like = (text: string, pattern: RegExp): boolean => pattern.test(text);
